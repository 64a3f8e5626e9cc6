#include "core/base/line_reader.h"

#include <array>
#include <utility>

namespace ringcast {
namespace {

constexpr std::size_t kMagicBytes = 4;
constexpr std::size_t kStepBytes = 64 * kKiB;

constexpr auto kOtherKinds = std::to_array<std::pair<std::string_view, std::string_view>>(
    {{"PK\x03\x04", "is a zip archive or a workbook; unpack it, or save it as CSV"},
     {"\xD0\xCF\x11\xE0", "is an Excel workbook; save it as CSV"},
     {"\xFD\x37zX", "is compressed with xz; unpack it first"},
     {"BZh9", "is compressed with bzip2; unpack it first"}});

}  // namespace

void refuse_other_kinds(std::string_view start) {
  for (const auto& [magic, cause] : kOtherKinds) {
    if (start.starts_with(magic)) throw BadFile(std::string(cause));
  }
}

void LineReader::feed(std::string_view piece) {
  while (!piece.empty()) {
    const std::string_view step = piece.substr(0, kStepBytes);
    piece.remove_prefix(step.size());
    if (begun_) {
      unpack(step);
    } else {
      start_ += step;
      if (start_.size() >= kMagicBytes) begin();
    }
  }
}

void LineReader::finish() {
  if (!begun_) begin();
  if (unzip_) unzip_->finish();
  decode({}, /*is_last=*/true);
  if (!decoder_.ended_cleanly()) throw BadFile("the text ends in the middle of a character", line_);
  if (!held_.empty()) end_line({});
}

void LineReader::begin() {
  begun_ = true;
  refuse_other_kinds(start_);
  unzip_ = Unzip::for_file(start_);
  unpack(std::exchange(start_, {}));
}

void LineReader::unpack(std::string_view piece) {
  if (unzip_) {
    unzip_->feed(piece, [this](std::string_view plain) { decode(plain, /*is_last=*/false); });
  } else {
    decode(piece, /*is_last=*/false);
  }
}

void LineReader::decode(std::string_view piece, bool is_last) {
  undecoded_ += piece;
  if (undecoded_.size() < kMagicBytes && !is_last) return;
  decoded_.clear();
  const bool valid = decoder_.append(undecoded_, decoded_);
  undecoded_.clear();
  split(decoded_);
  if (!valid) throw BadFile("the text is not valid UTF-16 or UTF-32", line_);
}

void LineReader::split(std::string_view text) {
  // Each search is kept until it is passed, so that a file without one of the two is searched for it once.
  std::size_t cr = text.find('\r');
  std::size_t lf = text.find('\n');
  for (std::size_t at = 0; at < text.size();) {
    if (cr < at) cr = text.find('\r', at);
    if (lf < at) lf = text.find('\n', at);
    const std::size_t end = std::min(cr, lf);
    const bool completes_crlf = after_cr_ && lf == at;
    after_cr_ = cr < lf;
    if (end == std::string_view::npos) {
      hold(text.substr(at));
      return;
    }
    if (!completes_crlf) end_line(text.substr(at, end - at));
    at = end + 1;
  }
}

void LineReader::hold(std::string_view part) {
  if (too_long_) return;
  held_ += part;
  if (held_.size() <= kMaxLineBytes) return;
  too_long_ = true;
  held_.clear();
  on_bad_row_({line_, concat("the line is longer than ", format_size(kMaxLineBytes))});
}

void LineReader::end_line(std::string_view last_part) {
  std::string_view text = last_part;
  if (!held_.empty() || text.size() > kMaxLineBytes) {
    hold(last_part);
    text = held_;
  }
  // Files that were joined keep their BOMs.
  if (text.starts_with(kUtf8Bom)) text.remove_prefix(kUtf8Bom.size());
  try {
    if (!std::exchange(too_long_, false)) on_line_(text, line_);
  } catch (const BadRow& error) {
    on_bad_row_({line_, error.what()});
  }
  held_.clear();
  ++line_;
}

}  // namespace ringcast
