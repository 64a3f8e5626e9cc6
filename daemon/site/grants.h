// The tokens that one loop has lately verified, since a viewer sends the same one for every segment.
#pragma once

#include "core/access/grant.h"
#include "daemon/site/credentials.h"

namespace ringcast {

class Grants {
 public:
  // Only the signature's check is remembered: what the token allows is weighed for every attempt. Empty if
  // the attempt is allowed.
  std::string_view objection_to(const access::Attempt& attempt, const std::string& token,
                                const config::Signing& signing, const KeySource& keys);

 private:
  struct VerifiedToken {
    std::string token;
    std::uint64_t edition = 0;  // Of the keys.
    access::Grant grant;
  };

  std::vector<VerifiedToken> verified_;
};

}  // namespace ringcast
