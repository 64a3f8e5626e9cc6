#include "core/access/crypto.h"

#include <fmt/format.h>
#include <openssl/core_names.h>
#include <openssl/ec.h>
#include <openssl/err.h>
#include <openssl/hmac.h>
#include <openssl/sha.h>

#include <algorithm>
#include <array>
#include <span>

#include "core/base/text.h"

namespace ringcast::access {
namespace {

constexpr std::size_t kCoordinateBytes = 32;
constexpr std::size_t kNonceBytes = 12;
constexpr std::size_t kTagBytes = 16;

const unsigned char* in(std::string_view text) { return reinterpret_cast<const unsigned char*>(text.data()); }
unsigned char* out(std::string& text) { return reinterpret_cast<unsigned char*>(text.data()); }
int length(std::string_view text) { return static_cast<int>(text.size()); }

template <typename T>
auto owned(T* object, void (*free)(T*)) {
  return std::unique_ptr<T, void (*)(T*)>(object, free);
}

// OpenSSL's errors would otherwise pile up in the thread's queue.
bool settled(bool succeeded) {
  if (!succeeded) ERR_clear_error();
  return succeeded;
}

}  // namespace

std::string sha256(std::string_view bytes) {
  std::string hash(SHA256_DIGEST_LENGTH, '\0');
  if (SHA256(in(bytes), bytes.size(), out(hash)) == nullptr) throw std::runtime_error("OpenSSL cannot hash");
  return hash;
}

std::string hmac_sha256(std::string_view key, std::string_view bytes) {
  std::string mac(SHA256_DIGEST_LENGTH, '\0');
  if (HMAC(EVP_sha256(), in(key), length(key), in(bytes), bytes.size(), out(mac), nullptr) == nullptr)
    throw std::runtime_error("OpenSSL cannot compute an HMAC");
  return mac;
}

bool is_same_secret(std::string_view a, std::string_view b) {
  return a.size() == b.size() && CRYPTO_memcmp(a.data(), b.data(), a.size()) == 0;
}

std::string to_hex(std::string_view bytes) {
  return fmt::format("{:02x}", fmt::join(std::span(in(bytes), bytes.size()), ""));
}

std::optional<std::string> from_base64url(std::string_view text) {
  std::string standard(text.substr(0, text.find_last_not_of('=') + 1));
  const auto is_valid = [](char c) { return is_letter(c) || is_digit(c) || c == '-' || c == '_'; };
  if (standard.size() % 4 == 1 || !std::ranges::all_of(standard, is_valid)) return std::nullopt;
  const std::size_t size = standard.size() * 3 / 4;
  std::ranges::replace(standard, '-', '+');
  std::ranges::replace(standard, '_', '/');
  standard.resize((standard.size() + 3) / 4 * 4, '=');
  std::string bytes(standard.size(), '\0');
  if (EVP_DecodeBlock(out(bytes), in(standard), length(standard)) < 0) return std::nullopt;
  bytes.resize(size);
  return bytes;
}

PublicKey p256_key(std::string_view x, std::string_view y) {
  if (x.size() != kCoordinateBytes || y.size() != kCoordinateBytes) return nullptr;
  std::string curve = "P-256";
  std::string point = concat("\x04", x, y);
  std::array parameters{
      OSSL_PARAM_construct_utf8_string(OSSL_PKEY_PARAM_GROUP_NAME, curve.data(), 0),
      OSSL_PARAM_construct_octet_string(OSSL_PKEY_PARAM_PUB_KEY, point.data(), point.size()),
      OSSL_PARAM_construct_end()};
  const auto context = owned(EVP_PKEY_CTX_new_from_name(nullptr, "EC", nullptr), EVP_PKEY_CTX_free);
  EVP_PKEY* key = nullptr;
  if (!settled(context && EVP_PKEY_fromdata_init(context.get()) == 1 &&
               EVP_PKEY_fromdata(context.get(), &key, EVP_PKEY_PUBLIC_KEY, parameters.data()) == 1))
    return nullptr;
  return {key, EVP_PKEY_free};
}

bool verifies_es256(const PublicKey& key, std::string_view bytes, std::string_view signature) {
  const auto pair = owned(ECDSA_SIG_new(), ECDSA_SIG_free);
  const auto context = owned(EVP_MD_CTX_new(), EVP_MD_CTX_free);
  if (signature.size() != 2 * kCoordinateBytes || !pair || !context) return false;
  ECDSA_SIG_set0(pair.get(), BN_bin2bn(in(signature), kCoordinateBytes, nullptr),
                 BN_bin2bn(in(signature) + kCoordinateBytes, kCoordinateBytes, nullptr));
  std::array<unsigned char, 3 * kCoordinateBytes> der{};
  unsigned char* end = der.data();
  return settled(i2d_ECDSA_SIG(pair.get(), &end) > 0 &&
                 EVP_DigestVerifyInit(context.get(), nullptr, EVP_sha256(), nullptr, key.get()) == 1 &&
                 EVP_DigestVerify(context.get(), der.data(), end - der.data(), in(bytes), bytes.size()) == 1);
}

std::optional<std::string> open_aes_gcm(std::string_view key, const Sealed& sealed) {
  const auto context = owned(EVP_CIPHER_CTX_new(), EVP_CIPHER_CTX_free);
  if (!context || (key.size() != 16 && key.size() != 32) || sealed.nonce.size() != kNonceBytes ||
      sealed.tag.size() != kTagBytes)
    return std::nullopt;
  std::string plain(sealed.ciphertext.size(), '\0');
  std::string tag(sealed.tag);
  int written = 0;
  const EVP_CIPHER* cipher = key.size() == 16 ? EVP_aes_128_gcm() : EVP_aes_256_gcm();
  const bool is_open = settled(
      EVP_DecryptInit_ex(context.get(), cipher, nullptr, in(key), in(sealed.nonce)) == 1 &&
      EVP_DecryptUpdate(context.get(), nullptr, &written, in(sealed.associated), length(sealed.associated)) ==
          1 &&
      EVP_DecryptUpdate(context.get(), out(plain), &written, in(sealed.ciphertext), length(plain)) == 1 &&
      EVP_CIPHER_CTX_ctrl(context.get(), EVP_CTRL_GCM_SET_TAG, length(tag), tag.data()) == 1 &&
      EVP_DecryptFinal_ex(context.get(), out(tag), &written) == 1);
  return is_open ? std::optional(plain) : std::nullopt;
}

}  // namespace ringcast::access
