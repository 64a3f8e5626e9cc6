// JSON Web Keys, Signatures and Encryption (RFC 7515 to 7517) in compact form, by cjose. Bytes are held in
// strings.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

struct _cjose_jwk_int;  // NOLINT(bugprone-reserved-identifier): cjose's name.

namespace ringcast::access {

// Padding is optional.
std::optional<std::string> from_base64url(std::string_view text);

// A secret, or a key on P-256. Threads may share one.
class Jwk {
 public:
  // It is empty unless the JSON is a sound key.
  explicit Jwk(std::string_view json = "");

  explicit operator bool() const { return key_ != nullptr; }
  // 0 for a key on the curve.
  [[nodiscard]] std::size_t secret_bytes() const;

  // The key's kind decides between HS256 and ES256, so that a public key can't be passed off as a secret.
  [[nodiscard]] bool has_signed(std::string_view jws) const;
  // Nothing for a key that is only public.
  [[nodiscard]] std::optional<std::string> sign(std::string_view payload, const std::string& kid) const;
  // Of a JWE with direct encryption by AES-GCM.
  [[nodiscard]] std::optional<std::string> decrypt(std::string_view jwe) const;

 private:
  [[nodiscard]] const char* algorithm() const { return secret_bytes() > 0 ? "HS256" : "ES256"; }

  std::shared_ptr<_cjose_jwk_int> key_;
};

// What a JWS says, before any key has vouched for it.
struct Unverified {
  std::optional<std::string> kid;
  std::string payload;
};
// Nothing if it is malformed, or has an unknown algorithm or critical extensions.
std::optional<Unverified> read_jws(std::string_view jws);

}  // namespace ringcast::access
