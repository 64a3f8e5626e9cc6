#include "daemon/site/grants.h"

#include "core/access/tokens.h"
#include "core/base/hash.h"
#include "core/http/url.h"
#include "daemon/site/hash_seed.h"

namespace ringcast {
namespace {

constexpr std::size_t kRememberedGrants = 1024;

}  // namespace

std::string_view Grants::objection_to(const access::Attempt& attempt, const std::string& token,
                                      const config::Signing& signing, const KeySource& keys) {
  if (token.empty()) return "the URL needs one token";
  verified_.resize(kRememberedGrants);
  VerifiedToken& known = verified_[hash_text(token, kHashSeed) % verified_.size()];
  const std::uint64_t edition = keys.edition();
  if (known.edition != edition || !access::is_same_secret(known.token, token)) {
    access::Grant grant = signing.scheme == config::Signing::Scheme::hmac
                              ? access::verify_hmac_token(token, *keys.get(), http::path_of(attempt.target))
                              : access::verify_uri_signing(token, *keys.get(), signing.audience);
    if (!grant.fault.empty()) return grant.fault;
    known = {token, edition, std::move(grant)};
  }
  return known.grant.objection_to(attempt);
}

}  // namespace ringcast
