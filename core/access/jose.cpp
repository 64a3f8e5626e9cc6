#include "core/access/jose.h"

#include <cjose/cjose.h>
#include <jansson.h>
#include <openssl/err.h>

#include <array>

#include "core/base/guards.h"
#include "core/base/text.h"

namespace ringcast::access {
namespace {

// In base64url.
constexpr std::size_t kNonceCharacters = 16;
constexpr std::size_t kTagCharacters = 22;
constexpr std::size_t kHs256Characters = 43;
constexpr std::size_t kEs256Characters = 86;

using Jws = std::unique_ptr<cjose_jws_t, decltype(&cjose_jws_release)>;
using Jwe = std::unique_ptr<cjose_jwe_t, decltype(&cjose_jwe_release)>;
using Header = std::unique_ptr<cjose_header_t, decltype(&cjose_header_release)>;

// cjose leaves OpenSSL's errors in the thread's queue, where TLS would find them.
auto clearing_errors() { return ScopeExit(&ERR_clear_error); }

// Frees what cjose allocated.
std::optional<std::string> taken(std::uint8_t* bytes, std::size_t size) {
  const std::unique_ptr<std::uint8_t, cjose_dealloc_fn_t> owner(bytes, cjose_get_dealloc());
  return bytes != nullptr ? std::optional(std::string(bytes, bytes + size)) : std::nullopt;
}

// The lengths of parts are checked here, since cjose takes an ES256 signature with a byte too many.
std::size_t unpadded(std::string_view part) { return part.find_last_not_of('=') + 1; }

Jws imported(std::string_view jws) {
  const bool has_three_parts = std::ranges::count(jws, '.') == 2;
  return {has_three_parts ? cjose_jws_import(jws.data(), jws.size(), nullptr) : nullptr, cjose_jws_release};
}

bool says(cjose_header_t* header, const char* name, std::string_view value) {
  const char* found = cjose_header_get(header, name, nullptr);
  return found != nullptr && found == value;
}

}  // namespace

std::optional<std::string> from_base64url(std::string_view text) {
  std::uint8_t* bytes = nullptr;
  std::size_t size = 0;
  if (!cjose_base64url_decode(text.data(), text.size(), &bytes, &size, nullptr)) return std::nullopt;
  return taken(bytes, size);
}

Jwk::Jwk(std::string_view json) {
  const auto cleared = clearing_errors();
  if (cjose_jwk_t* key = json.empty() ? nullptr : cjose_jwk_import(json.data(), json.size(), nullptr))
    key_.reset(key, cjose_jwk_release);
}

std::size_t Jwk::secret_bytes() const {
  const bool is_secret = key_ && cjose_jwk_get_kty(key_.get(), nullptr) == CJOSE_JWK_KTY_OCT;
  return is_secret ? cjose_jwk_get_keysize(key_.get(), nullptr) / 8 : 0;
}

bool Jwk::has_signed(std::string_view jws) const {
  const auto cleared = clearing_errors();
  if (unpadded(jws.substr(jws.rfind('.') + 1)) != (secret_bytes() > 0 ? kHs256Characters : kEs256Characters))
    return false;
  const Jws parsed = imported(jws);
  return key_ && parsed && says(cjose_jws_get_protected(parsed.get()), CJOSE_HDR_ALG, algorithm()) &&
         cjose_jws_verify(parsed.get(), key_.get(), nullptr);
}

std::optional<std::string> Jwk::sign(std::string_view payload, const std::string& kid) const {
  const auto cleared = clearing_errors();
  const Header header(cjose_header_new(nullptr), cjose_header_release);
  if (!key_ || !header || !cjose_header_set(header.get(), CJOSE_HDR_ALG, algorithm(), nullptr) ||
      !cjose_header_set(header.get(), CJOSE_HDR_KID, kid.c_str(), nullptr))
    return std::nullopt;
  const Jws jws(
      cjose_jws_sign(key_.get(), header.get(), reinterpret_cast<const std::uint8_t*>(payload.data()),
                     payload.size(), nullptr),
      cjose_jws_release);
  const char* text = nullptr;
  return jws && cjose_jws_export(jws.get(), &text, nullptr) ? std::optional<std::string>(text) : std::nullopt;
}

std::optional<std::string> Jwk::decrypt(std::string_view jwe) const {
  const auto cleared = clearing_errors();
  std::string_view rest = jwe;
  std::array<std::string_view, 5> parts;
  for (std::string_view& part : parts) part = take_until(rest, '.');
  if (secret_bytes() == 0 || !parts[1].empty() || unpadded(parts[2]) != kNonceCharacters ||
      unpadded(parts[4]) != kTagCharacters)
    return std::nullopt;
  const Jwe parsed(cjose_jwe_import(jwe.data(), jwe.size(), nullptr), cjose_jwe_release);
  if (!parsed || !says(cjose_jwe_get_protected(parsed.get()), CJOSE_HDR_ALG, "dir") ||
      !says(cjose_jwe_get_protected(parsed.get()), CJOSE_HDR_ENC, concat("A", secret_bytes() * 8, "GCM")))
    return std::nullopt;
  std::size_t size = 0;
  std::uint8_t* plain = cjose_jwe_decrypt(parsed.get(), key_.get(), &size, nullptr);
  return taken(plain, size);
}

std::optional<Unverified> read_jws(std::string_view jws) {
  const Jws parsed = imported(jws);
  std::uint8_t* payload = nullptr;
  std::size_t size = 0;
  if (!parsed || !cjose_jws_get_plaintext(parsed.get(), &payload, &size, nullptr)) return std::nullopt;
  cjose_header_t* header = cjose_jws_get_protected(parsed.get());
  if (json_object_get(header, "crit") != nullptr) return std::nullopt;
  const char* kid = cjose_header_get(header, CJOSE_HDR_KID, nullptr);
  return Unverified{kid != nullptr ? std::optional<std::string>(kid) : std::nullopt,
                    {payload, payload + size}};
}

}  // namespace ringcast::access
