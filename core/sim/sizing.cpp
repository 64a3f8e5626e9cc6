#include "core/sim/sizing.h"

#include <algorithm>

#include "core/base/text.h"

namespace ringcast::sim {
namespace {

constexpr std::uint64_t kLowestRung = 2'000'000;
constexpr std::size_t kMaxRungs = 10;

struct Span {
  std::uint32_t url;
  std::uint64_t begin;
  std::uint64_t end;
};

}  // namespace

std::uint64_t distinct_bytes(const Trace& trace, std::uint64_t slot_size) {
  // Most rows only extend what was read from the start of their object, and need not be sorted.
  std::vector<std::uint64_t> reached(trace.urls.size());
  std::vector<Span> others;
  std::uint64_t bytes = 0;
  const auto cover = [&](const Span& span) {
    std::uint64_t& end = reached[span.url];
    if (span.end <= end) return;
    bytes = std::min(bytes + span.end - std::max(span.begin, end), kLargestNumber);
    end = span.end;
  };
  for (const Row& row : trace.rows) {
    const std::uint64_t slots_to_end = (row.offset + row.length + slot_size - 1) / slot_size;
    const Span span{row.url, row.offset / slot_size * slot_size,
                    std::min(slots_to_end * slot_size, row.size)};
    if (span.begin <= reached[row.url]) {
      cover(span);
    } else {
      others.push_back(span);
    }
  }
  std::ranges::sort(others, {}, [](const Span& span) { return std::pair(span.url, span.begin); });
  std::ranges::for_each(others, cover);
  return bytes;
}

std::vector<std::uint64_t> size_ladder(std::uint64_t distinct) {
  std::vector<std::uint64_t> sizes{kLowestRung};
  while (sizes.back() < distinct) {
    const bool begins_with_2 = sizes.size() % 3 == 1;
    sizes.push_back(begins_with_2 ? sizes.back() / 2 * 5 : sizes.back() * 2);
  }
  if (sizes.size() > kMaxRungs) sizes.erase(sizes.begin(), sizes.end() - kMaxRungs);
  return sizes;
}

}  // namespace ringcast::sim
