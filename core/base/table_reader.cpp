#include "core/base/table_reader.h"

#include <array>
#include <cmath>
#include <span>
#include <utility>

#include "core/base/line_reader.h"
#include "core/base/units.h"

namespace ringcast {
namespace {

constexpr std::string_view kNoBreakSpace = "\xC2\xA0";
constexpr auto kGroupMarks =
    std::to_array<std::string_view>({",", ".", " ", "'", kNoBreakSpace, "\xE2\x80\xAF", "\xE2\x80\x99"});
constexpr std::size_t kGroupDigits = 3;
// From here on a spreadsheet saves a number with an exponent, and only its first six digits.
constexpr double kRoundedFrom = 1e11;

std::string_view trim_field(std::string_view field) {
  field = trim(field);
  while (field.starts_with(kNoBreakSpace)) field = trim(field.substr(kNoBreakSpace.size()));
  while (field.ends_with(kNoBreakSpace)) field = trim(field.substr(0, field.size() - kNoBreakSpace.size()));
  return field;
}

// "1,234,567" without its marks, or nothing if the digits are not in groups of three.
std::optional<std::string> ungrouped(std::string_view text, std::string_view mark) {
  const std::size_t first = text.find(mark);
  if (first == 0 || first > kGroupDigits || text.starts_with('0')) return std::nullopt;
  std::string digits(text.substr(0, first));
  for (text.remove_prefix(first); text.starts_with(mark); text.remove_prefix(kGroupDigits)) {
    text.remove_prefix(mark.size());
    if (text.size() < kGroupDigits) return std::nullopt;
    digits += text.substr(0, kGroupDigits);
  }
  if (!parse_digits(digits) || (!text.empty() && is_digit(text.front()))) return std::nullopt;
  return digits.append(text);
}

std::string_view first_name(std::string_view column) { return take_until(column, '|'); }

bool is_name_of(std::string_view column, std::string_view field) {
  while (!column.empty()) {
    if (iequals(take_until(column, '|'), field)) return true;
  }
  return false;
}

}  // namespace

std::optional<double> parse_written(std::string_view text, char point) {
  if (text.starts_with('+')) text.remove_prefix(1);
  std::string plain(text);
  for (const std::string_view mark : kGroupMarks) {
    if (mark.front() != point) plain = ungrouped(text, mark).value_or(plain);
  }
  if (point != '.' && plain.find('.') != std::string::npos) return std::nullopt;
  std::ranges::replace(plain, point, '.');
  return parse_decimal(plain);
}

bool TableReader::read(std::string_view text, std::uint64_t line) {
  if (!has_header()) {
    seek_header(text, line);
    return false;
  }
  if (open_since_ != 0) {
    append(record_, "\n", text);
    if (record_.size() > kMaxLineBytes)
      throw BadFile(concat("a quote is not closed within ", format_size(kMaxLineBytes)), open_since_);
    if (text.find('"') == std::string_view::npos) return false;
    // Cleared first, since split() may throw.
    const std::uint64_t since = std::exchange(open_since_, 0);
    if (split(record_)) return is_row();
    open_since_ = since;
    return false;
  }
  if (split(text)) return is_row();
  record_ = text;
  open_since_ = line;
  return false;
}

void TableReader::finish() const {
  if (!has_header()) throw no_header();
  if (open_since_ != 0) throw BadFile("a quote is never closed", open_since_);
}

void TableReader::seek_header(std::string_view text, std::uint64_t line) {
  constexpr std::string_view kSep = "sep=";
  if (trim(text).empty()) return;
  if (istarts_with(text, kSep) && text.size() > kSep.size()) delimiters_ = text.substr(kSep.size(), 1);
  if (text.starts_with('#')) text.remove_prefix(1);
  for (const char delimiter : delimiters_) {
    delimiter_ = delimiter;
    if (!split(text)) continue;
    std::vector<std::size_t> places;
    std::vector<std::string_view> missing;
    for (const std::string_view column : columns_) {
      const auto is_it = [column](std::string_view field) { return is_name_of(column, field); };
      if (std::ranges::count_if(fields_, is_it) > 1)
        throw BadFile(concat("the header has ", quote(first_name(column)), " twice"), line);
      places.push_back(std::ranges::find_if(fields_, is_it) - fields_.begin());
      if (places.back() < fields_.size()) continue;
      places.back() = SIZE_MAX;
      if (places.size() <= required_) missing.push_back(first_name(column));
    }
    if (missing.empty()) {
      places_ = std::move(places);
      width_ = fields_.size();
      return;
    }
    if (missing.size() * 2 <= required_)
      nearest_header_ = {line, concat("the header lacks ", join(missing, ", "))};
  }
  if (++title_lines_ > kMaxTitleLines) throw no_header();
}

BadFile TableReader::no_header() const {
  const std::string_view cause =
      nearest_header_.line == 0 ? std::string_view("there is no header") : nearest_header_.cause;
  std::vector<std::string_view> names(required_);
  std::ranges::transform(std::span(columns_).first(required_), names.begin(), first_name);
  const std::string where = title_lines_ > kMaxTitleLines && nearest_header_.line == 0
                                ? concat(" in the first ", title_lines_, " lines")
                                : "";
  return BadFile(concat(cause, where, "; expected ", join(names, ",")), nearest_header_.line);
}

bool TableReader::split(std::string_view text) {
  fields_.clear();
  unquoted_.clear();
  unquoted_.reserve(text.size());  // Fields point into it, so it must not move.
  while (true) {
    while (text.starts_with(' ')) text.remove_prefix(1);
    const bool is_quoted = text.starts_with('"');
    const std::size_t begin = unquoted_.size();
    if (is_quoted && !take_quoted(text)) return false;
    const std::size_t end = text.find(delimiter_);
    std::string_view field = text.substr(0, end);
    if (is_quoted) {
      if (has_header() && !trim(field).empty())
        throw BadRow(concat(quote(field), " follows a closing quote"));
      field = std::string_view(unquoted_).substr(begin);
    }
    fields_.push_back(trim_field(field));
    if (end == std::string_view::npos) return true;
    text.remove_prefix(end + 1);
  }
}

bool TableReader::take_quoted(std::string_view& text) {
  while (true) {
    const std::size_t close = text.find('"', 1);
    if (close == std::string_view::npos) return false;
    unquoted_ += text.substr(1, close - 1);
    text.remove_prefix(close + 1);
    if (!text.starts_with('"')) return true;
    unquoted_ += '"';
  }
}

bool TableReader::is_row() const {
  std::size_t filled = fields_.size();
  while (filled > 0 && fields_[filled - 1].empty()) --filled;
  const bool is_short = fields_.size() <= std::ranges::max(std::span(places_).first(required_));
  if (filled == 0 || (is_short && fields_.front().starts_with('#'))) return false;
  if (is_short || filled > width_) {
    throw BadRow(concat("the header has ", width_, " fields, and this row has ", fields_.size()));
  }
  // Files that were joined repeat their header.
  for (std::size_t column = 0; column < required_; ++column) {
    if (!is_name_of(columns_[column], field(column))) return true;
  }
  return false;
}

void TableReader::refuse(std::size_t column, std::string_view why) const {
  throw BadRow(concat(first_name(columns_[column]), ": ", quote(text(column)), " ", why));
}

std::string_view TableReader::field(std::size_t column) const {
  return places_[column] < fields_.size() ? fields_[places_[column]] : std::string_view{};
}

std::string_view TableReader::text(std::size_t column) const {
  if (field(column).empty()) throw BadRow(concat(first_name(columns_[column]), ": is empty"));
  return field(column);
}

std::uint64_t TableReader::whole_number(std::size_t column) const {
  const std::string_view field = text(column);
  if (const auto number = parse_digits(field)) return *number;
  const auto whole = [field](char point) {
    const auto number = parse_written(field, point);
    return number && *number >= 0 && *number == std::floor(*number) ? number : std::nullopt;
  };
  const auto by_point = whole('.');
  const auto by_comma = delimiter_ == ',' ? std::nullopt : whole(',');
  if (by_point && by_comma && *by_point != *by_comma) refuse(column, "is ambiguous; write digits only");
  const auto number = by_point ? by_point : by_comma;
  if (!number) refuse(column, "is not a whole number");
  if (*number >= kRoundedFrom) refuse(column, "may have been rounded; write digits only");
  return static_cast<std::uint64_t>(*number);
}

double TableReader::decimal(std::size_t column) const {
  const std::string_view field = text(column);
  if (const auto number = parse_decimal(field)) return *number;
  const auto by_point = parse_written(field, '.');
  const auto by_comma = parse_written(field, ',');
  if (by_comma && delimiter_ == ';') return *by_comma;
  if (by_point && by_comma && *by_point != *by_comma)
    refuse(column, "is ambiguous; write it with a decimal point and no commas");
  const auto number = by_point ? by_point : by_comma;
  if (!number) refuse(column, "is not a number");
  return *number;
}

}  // namespace ringcast
