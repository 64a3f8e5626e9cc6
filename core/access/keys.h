// The files that hold the keys of signed URLs.
#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "core/access/crypto.h"
#include "core/access/jose.h"

namespace ringcast::access {

inline constexpr std::size_t kMaxKeys = 64;
inline constexpr std::size_t kShortestSecretBytes = 16;

struct Key {
  std::string id{};
  std::string issuer{};
  std::string secret{};  // For HMAC tokens,
  Jwk jwk{};             // or else for URI Signing.
  bool encrypts = false;
  bool renews = false;  // It signs the tokens that this cache makes.
};
using Keys = std::vector<Key>;

// These throw std::invalid_argument, with a message that holds no key.

// A JWK Set (RFC 7517), or one key, of `issuer`; or an object with a set for each issuer, as Traffic Server
// has it. `warn` is told of each thing in it that isn't honoured.
using Warn = std::function<void(const std::string&)>;
Keys parse_key_sets(
    std::string_view file, std::string_view issuer, const Warn& warn = [](const std::string&) {});
// One secret to a line.
Keys parse_secrets(std::string_view file);

}  // namespace ringcast::access
