#include "core/access/crypto.h"

#include <fmt/format.h>
#include <openssl/crypto.h>
#include <openssl/hmac.h>
#include <openssl/sha.h>

#include <span>
#include <stdexcept>

namespace ringcast::access {
namespace {

const unsigned char* in(std::string_view text) { return reinterpret_cast<const unsigned char*>(text.data()); }
unsigned char* out(std::string& text) { return reinterpret_cast<unsigned char*>(text.data()); }
int length(std::string_view text) { return static_cast<int>(text.size()); }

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

}  // namespace ringcast::access
