// The text of the planner's input files, which are read whole.
#pragma once

#include <string>
#include <string_view>

#include "core/base/units.h"
#include "core/plan/network.h"

namespace ringcast::plan {

inline constexpr std::size_t kMaxInputBytes = 128 * kMiB;

// Unzips gzip, decodes UTF-16 and UTF-32, drops a BOM and ends every line with LF. Text in a code page is
// left as it is. Throws BadFile.
std::string unpack_text(std::string_view bytes);

bool is_utf8(std::string_view text);
// Throws BadFile if the encoding is unknown, or the text is not in it.
std::string convert_text(std::string text, const std::string& encoding, std::uint64_t first_line = 1);
// Text that is not UTF-8 and names no encoding is taken for Windows-1252, with a warning.
std::string assume_encoding(std::string text, Warnings& warnings);

// Finds the lines of places in a text, which is fastest when they are asked for in order.
class LineCounter {
 public:
  explicit LineCounter(std::string_view text) : text_(text) {}
  std::uint64_t line_at(std::size_t offset);

 private:
  std::string_view text_;
  std::size_t offset_ = 0;
  std::uint64_t line_ = 1;
};

}  // namespace ringcast::plan
