#include "core/http/range_retry.h"

namespace ringcast::http {
namespace {

RangeRetry closed(std::uint64_t begin, std::uint64_t end) { return {RangeSpec{{begin, end}}}; }

// Some origins refuse a range that reaches past the file, instead of shortening it.
std::optional<RangeRetry> after_refusal(const RangeSpec& asked, const Response& response) {
  const auto length = unsatisfied_length(response);
  if (asked.suffix) {
    if (!length) return RangeRetry{};
    return *length > 0 && *length < asked.range.size() ? std::optional(closed(0, *length)) : std::nullopt;
  }
  if (!length)
    return asked.range.end == kOpenEnd ? std::nullopt : std::optional(closed(asked.range.begin, kOpenEnd));
  const bool reaches_past = asked.range.begin < *length && *length < asked.range.end;
  return reaches_past ? std::optional(closed(asked.range.begin, *length)) : std::nullopt;
}

// Some origins honour only closed ranges. Others send the part that was asked for and call it 200, so a body
// that could be that part is not taken for the whole.
std::optional<RangeRetry> after_whole(const RangeSpec& asked, std::uint64_t length, std::uint64_t slot_size) {
  const ByteRange range = asked.range;
  if (asked.suffix) {
    if (length <= range.size()) return length == range.size() ? std::optional(RangeRetry{}) : std::nullopt;
    const std::uint64_t begin = (length - range.size() + slot_size - 1) / slot_size * slot_size;
    return begin < length ? std::optional(closed(begin, length)) : std::nullopt;
  }
  if (range.begin > 0 && range.end == kOpenEnd && range.begin < length) return closed(range.begin, length);
  const bool may_be_part = range.begin > 0 ? length <= range.size() : length == range.size();
  return may_be_part ? std::optional(RangeRetry{}) : std::nullopt;
}

}  // namespace

std::optional<RangeRetry> retry_for(const RangeSpec& asked, const Response& response,
                                    std::uint64_t slot_size) {
  if (response.status == 416) return after_refusal(asked, response);
  if (response.status != 200) return std::nullopt;
  const auto body = body_range(response);
  if (!body) return RangeRetry{};
  const bool says_it_is_whole = parse_content_range(find(response.fields, "Content-Range").value_or("")) ||
                                iequals(find(response.fields, "Accept-Ranges").value_or(""), "none");
  if (!body->length || says_it_is_whole) return std::nullopt;
  return after_whole(asked, *body->length, slot_size);
}

}  // namespace ringcast::http
