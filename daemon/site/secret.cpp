#include "daemon/site/secret.h"

#include <cstdlib>
#include <fstream>
#include <system_error>

#include "core/base/encoding.h"
#include "core/base/text.h"
#include "daemon/site/usage_error.h"

namespace ringcast {
namespace {

constexpr std::size_t kMaxTokenBytes = 1024;

std::string checked(const SecretKind& kind, std::string_view text, const std::string& where) {
  text = trim(text);
  const bool visible = std::ranges::all_of(
      text, [&kind](char c) { return (c > ' ' || (c == ' ' && kind.may_have_blanks)) && c <= '~'; });
  if (text.empty() || text.size() > kMaxTokenBytes || !visible) {
    throw UsageError(concat(where, ": the ", kind.noun, " must be one ",
                            kind.may_have_blanks ? "line" : "word", " of up to ", kMaxTokenBytes,
                            " ASCII characters"));
  }
  return std::string(text);
}

}  // namespace

std::string read_secret(const SecretKind& kind, const std::string& file) {
  const char* variable = kind.variable != nullptr ? std::getenv(kind.variable) : nullptr;
  if (variable != nullptr && *variable != '\0') return checked(kind, variable, kind.variable);
  if (file.empty()) return {};
  std::ifstream stream(file, std::ios::binary);
  if (!stream)
    throw UsageError(
        concat(file, ": cannot read the ", kind.noun, ": ", std::generic_category().message(errno)));
  std::string bytes(8 * kMaxTokenBytes, '\0');
  bytes.resize(static_cast<std::size_t>(stream.read(bytes.data(), std::ssize(bytes)).gcount()));
  return checked(kind, to_utf8(bytes).value_or(""), file);
}

}  // namespace ringcast
