// Text files as editors and spreadsheets save them.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace ringcast {

inline constexpr std::string_view kUtf8Bom = "\xEF\xBB\xBF";

// Converts a file to UTF-8 without a BOM, piece by piece. UTF-16 and UTF-32 are known by their BOM, or by the
// zero bytes beside a first character that is ASCII. Anything else is passed on as it is.
class Utf8Decoder {
 public:
  // The first piece must be the whole file or at least four bytes. False if the text is not valid.
  bool append(std::string_view piece, std::string& out);
  // False if the file ended in the middle of a character.
  [[nodiscard]] bool ended_cleanly() const { return rest_.empty(); }

 private:
  void detect(std::string_view& start);

  std::size_t unit_bytes_ = 0;
  bool big_endian_ = false;
  std::string rest_;
};

std::optional<std::string> to_utf8(std::string_view file);

// Removes and returns the first line. LF, CRLF and CR all end one.
std::string_view take_line(std::string_view& text);

}  // namespace ringcast
