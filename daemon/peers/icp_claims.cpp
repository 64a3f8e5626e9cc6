#include "daemon/peers/icp_claims.h"

#include "core/http/url.h"

namespace ringcast {

bool claims_by_icp(const Sites& sites, Index& index, std::string_view url) {
  const auto parsed = http::parse_url(url);
  if (!parsed) return false;
  std::string host;
  http::normalise_host(parsed->authority.host, host);
  const Site* site = parsed->target.starts_with('/') ? sites.match(host, parsed->target) : nullptr;
  if (site == nullptr || !site->settings.shared || site->is_guarded()) return false;
  std::string key;
  http::make_key(key, site->id, host, parsed->target, site->settings.key);
  const ObjectRef object = index.find_any(key);
  return object && object->length() && object->metadata()->freshness.satisfies({}, net::now()) &&
         object->has({0, http::kOpenEnd});
}

}  // namespace ringcast
