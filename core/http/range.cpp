#include "core/http/range.h"

#include "core/http/fields.h"

namespace ringcast::http {
namespace {

std::optional<RangeSpec> parse_spec(std::string_view text) {
  if (text.find('-') == std::string_view::npos) return std::nullopt;
  const std::string_view first_text = take_until(text, '-');
  const auto first = parse_digits(first_text);
  const auto last = parse_digits(text);
  if (first_text.empty() && last) return RangeSpec{{0, *last}, true};
  if (first && text.empty()) return RangeSpec{{*first, kOpenEnd}};
  if (first && last && *first <= *last) return RangeSpec{{*first, std::min(*last + 1, kOpenEnd)}};
  return std::nullopt;
}

ByteRanges merged(ByteRanges ranges) {
  std::ranges::sort(ranges, {}, &ByteRange::begin);
  ByteRanges result;
  for (const ByteRange& range : ranges) {
    if (!result.empty() && range.begin < result.back().end) {
      result.back().end = std::max(result.back().end, range.end);
    } else {
      result.push_back(range);
    }
  }
  return result;
}

std::optional<ContentRange> claim_in(FieldSpan response) {
  const auto claims = members(response, "Content-Range");
  return claims.size() == 1 ? parse_content_range(claims.front()) : std::nullopt;
}

}  // namespace

RangeSet parse_range(std::string_view value) {
  if (!iequals(take_until(value, '='), "bytes")) return {};
  RangeSet set;
  for (auto member = take_member(value); !member.empty(); member = take_member(value)) {
    const auto spec = parse_spec(member);
    if (!spec || set.specs.size() == kMaxRanges) return {};
    set.specs.push_back(*spec);
  }
  return set;
}

ByteRanges resolve(const RangeSet& set, std::uint64_t length) {
  ByteRanges ranges;
  for (const auto& [asked, suffix] : set.specs) {
    const ByteRange range = suffix ? ByteRange{length - std::min(asked.size(), length), length}
                                   : ByteRange{asked.begin, std::min(asked.end, length)};
    if (range.begin < range.end) ranges.push_back(range);
  }
  if (ranges.size() > 1) {
    ByteRanges disjoint = merged(ranges);
    if (disjoint.size() < ranges.size()) return disjoint;
  }
  return ranges;
}

RangeSpec first_fetch(const RangeSet& set, std::uint64_t slot_size) {
  const RangeSpec& spec = *std::ranges::min_element(
      set.specs, {}, [](const RangeSpec& each) { return std::pair(!each.suffix, each.range.begin); });
  // Wherever a suffix begins, this many more bytes reach back to the start of that slot.
  if (spec.suffix) return {{0, std::min(spec.range.size() + slot_size - 1, kOpenEnd)}, true};
  const std::uint64_t end = (spec.range.end + slot_size - 1) / slot_size * slot_size;
  return {{spec.range.begin / slot_size * slot_size, std::min(end, kOpenEnd)}};
}

bool reaches_past(const RangeSet& set, std::uint64_t length) {
  return std::ranges::any_of(set.specs, [length](const RangeSpec& spec) {
    const bool is_open = spec.range.end == kOpenEnd;
    return !spec.suffix && (is_open ? spec.range.begin >= length : spec.range.end > length);
  });
}

std::string format_range(const RangeSpec& spec) {
  if (spec.suffix) return concat("bytes=-", spec.range.size());
  if (spec.range.end == kOpenEnd) return concat("bytes=", spec.range.begin, "-");
  return concat("bytes=", spec.range.begin, "-", spec.range.end - 1);
}

std::optional<ContentRange> parse_content_range(std::string_view value) {
  if (!iequals(take_until(value, ' '), "bytes")) return std::nullopt;
  const auto first = parse_digits(take_until(value, '-'));
  const auto last = parse_digits(take_until(value, '/'));
  const auto length = parse_digits(value);
  if (!first || !last || *first > *last || *last >= kOpenEnd) return std::nullopt;
  if (length ? *last >= *length || *length >= kOpenEnd : value != "*") return std::nullopt;
  return ContentRange{{*first, *last + 1}, length};
}

std::optional<ContentRange> body_range(const Response& response) {
  const auto claim = claim_in(response.fields);
  if (response.status == 206)
    return claim && response.content_length.value_or(claim->range.size()) == claim->range.size()
               ? claim
               : std::nullopt;
  const auto length = may_have_body(response.status) ? response.content_length : 0;
  const std::string_view claimed = find(response.fields, "Content-Range").value_or("");
  if (response.status == 200 && std::ranges::any_of(claimed, is_digit)) {
    if (!claim) return std::nullopt;
    // Some servers repeat the range that was asked for, and send everything all the same.
    const bool is_all =
        length ? length == claim->length : claim->range.begin == 0 && claim->range.end == claim->length;
    if (!is_all) return std::nullopt;
  }
  return ContentRange{{0, length.value_or(kOpenEnd)}, length};
}

bool is_part_called_whole(const Response& response) {
  const auto claim = response.status == 200 ? claim_in(response.fields) : std::nullopt;
  return claim && response.content_length == claim->range.size() && response.content_length != claim->length;
}

std::optional<std::uint64_t> unsatisfied_length(const Response& response) {
  std::string_view value = find(response.fields, "Content-Range").value_or("");
  return take_until(value, '/').ends_with('*') ? parse_digits(value) : std::nullopt;
}

void append_content_range(std::string& out, ByteRange range, std::optional<std::uint64_t> length) {
  append(out, "Content-Range: bytes ", range.begin, "-", range.end - 1, "/");
  length ? append(out, *length, "\r\n") : append(out, "*\r\n");
}

}  // namespace ringcast::http
