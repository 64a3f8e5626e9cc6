// The few primitives that tokens and siblings need, from OpenSSL. Bytes are held in strings.
#pragma once

#include <string>
#include <string_view>

namespace ringcast::access {

std::string sha256(std::string_view bytes);
std::string hmac_sha256(std::string_view key, std::string_view bytes);
// Takes the same time wherever they differ.
bool is_same_secret(std::string_view a, std::string_view b);

std::string to_hex(std::string_view bytes);

}  // namespace ringcast::access
