// The tokens that one loop has lately verified, since a viewer sends the same one for every segment.
#pragma once

#include "core/access/grant.h"
#include "daemon/site/credentials.h"

namespace ringcast {

class Grants {
 public:
  // Only the signature's check is remembered: the caller weighs what the token allows, for every attempt. The
  // result is valid until the next call.
  const access::Grant& grant_of(const std::string& token, std::string_view target,
                                const config::Signing& signing, const KeySource& keys);

 private:
  struct VerifiedToken {
    std::string token;
    std::uint64_t edition = 0;  // Of the keys.
    access::Grant grant;
  };

  std::vector<VerifiedToken> verified_;
  access::Grant refused_;
};

}  // namespace ringcast
