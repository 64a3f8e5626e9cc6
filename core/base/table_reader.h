// Delimited tables with a header, as programs and spreadsheets save them.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/bad_input.h"

namespace ringcast {

// The header may have this many lines above it, blank ones aside.
inline constexpr std::size_t kMaxTitleLines = 20;

// A number with this decimal mark, whose digits may be in groups of three.
std::optional<double> parse_written(std::string_view text, char point);

// Takes its lines from a LineReader. The header decides the delimiter: a comma, a semicolon, a tab, a bar, or
// what a `sep=` line names. Its columns may be in any order and case, and among others.
class TableReader {
 public:
  // A column is known afterwards by its place in this list. "source|from" is one with two names. The last
  // `optional` of them may be left out of the file.
  explicit TableReader(std::vector<std::string_view> columns, std::size_t optional = 0)
      : columns_(std::move(columns)), required_(columns_.size() - optional) {}

  // True if the line completes a row, whose fields last as long as `text` does. Throws BadRow or BadFile.
  bool read(std::string_view text, std::uint64_t line);
  // Throws BadFile if there was no header, or a quote is still open.
  void finish() const;
  [[nodiscard]] bool has_header() const { return !places_.empty(); }
  [[nodiscard]] char delimiter() const { return delimiter_; }

  // Empty if the row or the file leaves it out.
  [[nodiscard]] std::string_view field(std::size_t column) const;
  // Each throws BadRow, which names the column, if the field is empty or is not of the kind.
  [[nodiscard]] std::string_view text(std::size_t column) const;
  [[nodiscard]] std::uint64_t whole_number(std::size_t column) const;
  [[nodiscard]] double decimal(std::size_t column) const;

 private:
  void seek_header(std::string_view text, std::uint64_t line);
  [[nodiscard]] BadFile no_header() const;
  // False if the text ends within quotes.
  bool split(std::string_view text);
  bool take_quoted(std::string_view& text);
  [[nodiscard]] bool is_row() const;
  [[noreturn]] void refuse(std::size_t column, std::string_view why) const;

  std::vector<std::string_view> columns_;
  std::size_t required_;
  std::vector<std::size_t> places_;
  std::size_t width_ = 0;
  std::string delimiters_ = ",;\t|";
  char delimiter_ = ',';
  std::size_t title_lines_ = 0;
  InputProblem nearest_header_;
  std::vector<std::string_view> fields_;
  std::string unquoted_;
  std::string record_;  // A row with a line break within quotes.
  std::uint64_t open_since_ = 0;
};

}  // namespace ringcast
