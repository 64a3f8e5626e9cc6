#include "core/base/encoding.h"

#include <boost/locale/utf.hpp>
#include <iterator>
#include <vector>

namespace ringcast {
namespace {

namespace utf = boost::locale::utf;

// Returns the number of bytes used, or nothing at an invalid character.
template <typename Unit>
std::optional<std::size_t> decode(std::string_view bytes, bool big_endian, std::string& out) {
  std::vector<Unit> units(bytes.size() / sizeof(Unit));
  for (std::size_t i = 0; i < units.size() * sizeof(Unit); ++i) {
    const std::size_t place = big_endian ? sizeof(Unit) - 1 - i % sizeof(Unit) : i % sizeof(Unit);
    units[i / sizeof(Unit)] |=
        static_cast<Unit>(static_cast<Unit>(static_cast<unsigned char>(bytes[i])) << (8 * place));
  }
  auto done = units.begin();
  for (auto next = done; next != units.end(); done = next) {
    const utf::code_point point = utf::utf_traits<Unit>::decode(next, units.end());
    if (point == utf::incomplete) break;
    if (point == utf::illegal) return std::nullopt;
    utf::utf_traits<char>::encode(point, std::back_inserter(out));
  }
  return static_cast<std::size_t>(done - units.begin()) * sizeof(Unit);
}

}  // namespace

void Utf8Decoder::detect(std::string_view& start) {
  using namespace std::string_view_literals;
  struct Mark {
    std::string_view bytes;
    std::size_t unit_bytes;
    bool big_endian;
  };
  for (const Mark& mark : {Mark{"\xFF\xFE\0\0"sv, 4, false}, Mark{"\0\0\xFE\xFF"sv, 4, true},
                           Mark{"\xFF\xFE", 2, false}, Mark{"\xFE\xFF", 2, true}, Mark{kUtf8Bom, 1, false}}) {
    if (!start.starts_with(mark.bytes)) continue;
    start.remove_prefix(mark.bytes.size());
    unit_bytes_ = mark.unit_bytes;
    big_endian_ = mark.big_endian;
    return;
  }
  unit_bytes_ = start.size() >= 2 && (start[0] == 0) != (start[1] == 0) ? 2 : 1;
  big_endian_ = start.starts_with('\0');
}

bool Utf8Decoder::append(std::string_view piece, std::string& out) {
  if (unit_bytes_ == 0) detect(piece);
  if (unit_bytes_ == 1) {
    out += piece;
    return true;
  }
  rest_ += piece;
  const auto used = unit_bytes_ == 2 ? decode<char16_t>(rest_, big_endian_, out)
                                     : decode<char32_t>(rest_, big_endian_, out);
  rest_.erase(0, used.value_or(0));
  return used.has_value();
}

std::optional<std::string> to_utf8(std::string_view file) {
  Utf8Decoder decoder;
  std::string text;
  if (!decoder.append(file, text) || !decoder.ended_cleanly()) return std::nullopt;
  return text;
}

std::string_view take_line(std::string_view& text) {
  std::size_t end = 0;
  while (end < text.size() && text[end] != '\n' && text[end] != '\r') ++end;
  const std::string_view line = text.substr(0, end);
  text.remove_prefix(end);
  text.remove_prefix(text.starts_with("\r\n") ? 2 : std::min<std::size_t>(1, text.size()));
  return line;
}

}  // namespace ringcast
