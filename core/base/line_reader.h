// Turns the bytes of a file, compressed or not and in any Unicode encoding, into lines of UTF-8.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "core/base/bad_input.h"
#include "core/base/encoding.h"
#include "core/base/units.h"
#include "core/base/unzip.h"

namespace ringcast {

inline constexpr std::size_t kMaxLineBytes = 256 * kKiB;

// Throws BadFile if a file that starts so is a workbook, or an archive other than gzip and zstd.
void refuse_other_kinds(std::string_view start);

class LineReader {
 public:
  using OnLine = std::function<void(std::string_view text, std::uint64_t line)>;
  using OnBadRow = std::function<void(const InputProblem&)>;

  // `on_bad_row` hears of each line that is too long, or for which `on_line` throws BadRow. Reading goes on
  // unless it throws.
  LineReader(OnLine on_line, OnBadRow on_bad_row)
      : on_line_(std::move(on_line)), on_bad_row_(std::move(on_bad_row)) {}

  // Pieces may be cut anywhere. Both calls throw BadFile.
  void feed(std::string_view piece);
  void finish();

 private:
  void begin();
  void unpack(std::string_view piece);
  void decode(std::string_view piece, bool is_last);
  void split(std::string_view text);
  void hold(std::string_view part);
  void end_line(std::string_view last_part);

  OnLine on_line_;
  OnBadRow on_bad_row_;
  bool begun_ = false;
  std::string start_;  // Held until there is enough to tell the kind of file.
  std::unique_ptr<Unzip> unzip_;
  Utf8Decoder decoder_;
  std::string undecoded_;
  std::string decoded_;
  std::string held_;  // The start of a line whose end is in a later piece.
  bool too_long_ = false;
  bool after_cr_ = false;
  std::uint64_t line_ = 1;
};

}  // namespace ringcast
