#include "core/base/display.h"

#include <boost/locale/utf.hpp>
#include <iterator>

#include "core/base/text.h"

namespace ringcast {
namespace {

using Utf8 = boost::locale::utf::utf_traits<char>;

constexpr bool is_within(std::uint32_t point, std::uint32_t first, std::uint32_t last) {
  return point >= first && point <= last;
}

// XML allows neither control characters nor broken UTF-8, even as references.
std::uint32_t take_printable(std::string_view& text) {
  const char* at = text.begin();
  const std::uint32_t point = Utf8::decode(at, text.end());
  const bool is_valid = boost::locale::utf::is_valid_codepoint(point);
  text.remove_prefix(is_valid ? at - text.begin() : 1);
  const bool is_control = point < ' ' || is_within(point, 0x7F, 0x9F) || is_within(point, 0xFFFE, 0xFFFF);
  const bool reorders = is_within(point, 0x2028, 0x202E) || is_within(point, 0x2066, 0x2069);
  return !is_valid || is_control || reorders ? '?' : point;
}

std::size_t columns_of(std::uint32_t point) {
  if (is_within(point, 0x300, 0x36F) || is_within(point, 0x200B, 0x200F)) return 0;
  const bool is_wide = is_within(point, 0x2E80, 0xA4CF) || is_within(point, 0xAC00, 0xD7A3) ||
                       is_within(point, 0xFF01, 0xFF60) || is_within(point, 0x1F300, 0x3FFFD);
  return is_wide ? 2 : 1;
}

}  // namespace

std::string printable(std::string_view text) {
  std::string out;
  while (!text.empty()) Utf8::encode(take_printable(text), std::back_inserter(out));
  return out;
}

std::size_t display_width(std::string_view text) {
  std::size_t width = 0;
  while (!text.empty()) width += columns_of(take_printable(text));
  return width;
}

std::string escape_markup(std::string_view text, std::size_t max_characters) {
  constexpr std::string_view kSpecial = "<>&\"'";
  std::string out;
  for (std::size_t characters = 0; !text.empty(); ++characters) {
    if (characters == max_characters) return out + "...";
    const std::uint32_t point = take_printable(text);
    if (point > '~' || kSpecial.find(static_cast<char>(point)) != std::string_view::npos) {
      append(out, "&#", point, ";");
    } else {
      out += static_cast<char>(point);
    }
  }
  return out;
}

std::string aligned(const std::vector<Cells>& rows, std::size_t text_columns) {
  std::vector<std::size_t> widths(rows.front().size());
  for (const Cells& row : rows) {
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], display_width(row[i]));
  }
  std::string out;
  for (const Cells& row : rows) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      const std::string padding(widths[i] - display_width(row[i]), ' ');
      const std::string cell = printable(row[i]);
      append(out, i == 0 ? "" : "  ", i < text_columns ? cell + padding : padding + cell);
    }
    out.erase(out.find_last_not_of(' ') + 1);
    out += '\n';
  }
  return out;
}

}  // namespace ringcast
