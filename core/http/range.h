// Byte ranges (RFC 9110 section 14).
#pragma once

#include <boost/container/small_vector.hpp>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "core/base/text.h"
#include "core/http/message.h"

namespace ringcast::http {

// The end of a range that runs to the end of an object whose length isn't known.
inline constexpr std::uint64_t kOpenEnd = kLargestNumber;
inline constexpr std::size_t kMaxRanges = 1024;
// A range that ends here asks for the bytes of a growing object as they come (RFC 8673).
inline constexpr std::uint64_t kLiveEnd = std::uint64_t{1} << 53;
// A byte further into such an object than this is not worth fetching all before it.
inline constexpr std::uint64_t kMaxGrowingPrefix = std::uint64_t{32} << 20;

// Bytes `begin` up to, and without, `end`.
struct ByteRange {
  std::uint64_t begin = 0;
  std::uint64_t end = 0;

  [[nodiscard]] std::uint64_t size() const { return end - begin; }
  [[nodiscard]] bool contains(const ByteRange& other) const {
    return begin <= other.begin && other.end <= end;
  }
  bool operator==(const ByteRange&) const = default;
};
using ByteRanges = boost::container::small_vector<ByteRange, 1>;

// One range as a client asks for it, before the object's length is known.
struct RangeSpec {
  ByteRange range;
  bool suffix = false;  // The last range.size() bytes.
};

struct RangeSet {
  boost::container::small_vector<RangeSpec, 1> specs;  // Empty where the request is for the whole object.
};

// A field that is malformed, has another unit or has too many ranges gives an empty set, and so is ignored.
RangeSet parse_range(std::string_view value);

// The satisfiable ranges, in the order asked. If any overlap, all are sorted and merged, so that a response
// is never longer than its object. Empty if none is satisfiable.
ByteRanges resolve(const RangeSet& set, std::uint64_t length);

// The one range to ask an origin for first: whole slots, satisfiable whenever any range of the set is.
RangeSpec first_fetch(const RangeSet& set, std::uint64_t slot_size);
// Whether a range needs bytes from `length` on. One that runs to the end, wherever that is, needs only its
// first.
bool reaches_past(const RangeSet& set, std::uint64_t length);
std::string format_range(const RangeSpec& spec);

struct ContentRange {
  ByteRange range;
  std::optional<std::uint64_t> length;
};

std::optional<ContentRange> parse_content_range(std::string_view value);
// The bytes that a response's body holds: all of the object, unless it is a 206. Nothing for a 206 that
// doesn't name one range, or whose Content-Length says otherwise; and for a 200 that names less than all.
std::optional<ContentRange> body_range(const Response& response);
// Whether it is a 200 that has the fields and the length of a 206.
bool is_part_called_whole(const Response& response);
// The object's length, as a 416 gives it.
std::optional<std::uint64_t> unsatisfied_length(const Response& response);
// Appends the whole field line.
void append_content_range(std::string& out, ByteRange range, std::optional<std::uint64_t> length);
// Whether a range ends so far off that it stands for all that a growing object will come to have.
constexpr bool is_live_range(ByteRange range) {
  return range.end >= std::uint64_t{1} << 31 && range.end < kOpenEnd;
}

}  // namespace ringcast::http
