#include "daemon/site/grants.h"

#include "core/access/tokens.h"
#include "core/base/hash.h"
#include "core/http/url.h"
#include "daemon/site/hash_seed.h"

namespace ringcast {
namespace {

constexpr std::size_t kRememberedGrants = 1024;

}  // namespace

const access::Grant& Grants::grant_of(const std::string& token, std::string_view target,
                                      const config::Signing& signing, const KeySource& keys) {
  if (token.empty()) return refused_ = {"the URL needs one token"};
  verified_.resize(kRememberedGrants);
  VerifiedToken& known = verified_[hash_text(token, kHashSeed) % verified_.size()];
  const std::uint64_t edition = keys.edition();
  if (known.edition != edition || !access::is_same_secret(known.token, token)) {
    access::Grant grant = signing.scheme == config::Signing::Scheme::hmac
                              ? access::verify_hmac_token(token, *keys.get(), http::path_of(target))
                              : access::verify_uri_signing(token, *keys.get(), signing.audience);
    if (!grant.fault.empty()) return refused_ = {grant.fault};
    known = {token, edition, std::move(grant)};
  }
  return known.grant;
}

}  // namespace ringcast
