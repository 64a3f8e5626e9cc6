#include "core/media/cmcd.h"

#include <array>

#include "core/base/hash.h"
#include "core/base/text.h"
#include "core/http/url.h"

namespace ringcast::media {
namespace {

constexpr std::size_t kMaxCmcdBytes = 8192;  // Of one field, or of the parameter.
constexpr std::size_t kMaxSessionBytes = 64;
constexpr std::size_t kMaxReferenceBytes = 2048;
constexpr std::uint64_t kMaxKilobits = 100'000'000;

// Removes a quoted string from the start of `text`, and returns what it stands for.
std::optional<std::string> take_string(std::string_view& text, std::size_t max_bytes) {
  if (!text.starts_with('"')) return std::nullopt;
  std::string out;
  out.reserve(std::min(text.size(), max_bytes));
  for (std::size_t i = 1; i < text.size() && out.size() <= max_bytes; ++i) {
    if (text[i] == '"') {
      text.remove_prefix(i + 1);
      return out;
    }
    if (text[i] == '\\') ++i;
    if (i == text.size() || text[i] < ' ' || text[i] > '~') break;
    out += text[i];
  }
  return std::nullopt;
}

// Form encoding turns the spaces of an inner list into '+'.
std::string_view take_item(std::string_view& list) {
  const std::size_t end = std::min(list.find_first_of(" +)"), list.size());
  const std::string_view item = list.substr(0, end);
  list.remove_prefix(std::min(end + 1, list.size()));
  return item;
}

// "3200", or "(128;a 3200;v)", of which the video's counts, or else the first.
std::optional<std::uint64_t> bitrate_of(std::string_view value) {
  if (value.starts_with('(')) value.remove_prefix(1);
  std::optional<std::uint64_t> kilobits;
  while (!value.empty()) {
    std::string_view item = take_item(value);
    const auto number = parse_digits(take_until(item, ';'));
    if (number && *number <= kMaxKilobits && (!kilobits || item == "v")) kilobits = number;
  }
  return kilobits ? std::optional(*kilobits * 1000) : std::nullopt;
}

// A range from the end is left out, since it needs the object's length.
std::optional<http::ByteRange> range_of(std::string_view quoted) {
  constexpr std::size_t kMaxRangeBytes = 41;
  const auto text = take_string(quoted, kMaxRangeBytes);
  if (!text) return std::nullopt;
  const auto specs = http::parse_range("bytes=" + *text).specs;
  if (specs.size() != 1 || specs[0].suffix || specs[0].range.size() == 0) return std::nullopt;
  return specs[0].range;
}

// Version 1 has one URL-encoded string. Version 2 has a list of plain ones, of which the first comes next.
void read_next(std::string_view value, Cmcd& cmcd) {
  const bool is_list = value.starts_with('(');
  if (is_list) value = trim(value.substr(1));
  auto reference = take_string(value, kMaxReferenceBytes);
  if (!reference) return;
  if (!is_list) reference = http::percent_decoded(*reference);
  // It will go into a request line.
  if (std::ranges::any_of(*reference, [](char c) { return c <= ' ' || c > '~'; })) return;
  cmcd.next_reference = std::move(*reference);
  for (std::string_view parameters = take_item(value); !parameters.empty();) {
    const std::string_view parameter = take_until(parameters, ';');
    if (parameter.starts_with("r=")) cmcd.next_range = range_of(parameter.substr(2));
  }
}

void read_keys(std::string_view list, Cmcd& cmcd) {
  if (list.size() > kMaxCmcdBytes) return;
  for (auto value = http::take_member(list); !value.empty(); value = http::take_member(list)) {
    const std::string_view key = take_until(value, '=');
    if (key == "sid") {
      cmcd.session = take_string(value, kMaxSessionBytes).value_or("");
    } else if (key == "br") {
      cmcd.bits_per_second = bitrate_of(value);
    } else if (key == "nor") {
      read_next(value, cmcd);
    } else if (key == "nrr") {
      cmcd.next_range = range_of(value);
    } else if (key == "ot" || key == "sf") {
      cmcd.kind += hash_text(value, hash_text(key));
    }
  }
}

}  // namespace

Cmcd parse_cmcd(const http::Request& request) {
  static constexpr auto kFields =
      std::to_array<std::string_view>({"CMCD-Object", "CMCD-Request", "CMCD-Session", "CMCD-Status"});
  Cmcd cmcd;
  const auto parameter = http::find_parameter(request.target, "CMCD");
  if (parameter && parameter->size() <= kMaxCmcdBytes) read_keys(http::percent_decoded(*parameter), cmcd);
  for (const http::Field& field : request.fields) {
    if (is_one_of(field.name, kFields)) read_keys(field.value, cmcd);
  }
  return cmcd;
}

}  // namespace ringcast::media
