#include "core/sim/layout.h"

#include <boost/range/adaptor/reversed.hpp>
#include <stdexcept>
#include <utility>

#include "core/base/text.h"
#include "core/base/units.h"

namespace ringcast::sim {

Layout::Layout(const Trace& trace, std::uint64_t slot_size)
    : trace_(trace), slot_size_(slot_size), sizes_(trace.urls.size()), first_slots_(1) {
  const auto require = [slot_size](std::uint64_t count, std::uint64_t limit, std::string_view what) {
    if (count <= limit) return;
    throw std::invalid_argument(concat("the trace has more than ", limit, " ", what, " at a slot size of ",
                                       format_size(slot_size), "; use a part of it, or larger slots"));
  };
  for (const Row& row : trace.rows) {
    sizes_[row.url] = std::max(sizes_[row.url], row.size);
    accesses_ += (row.offset + row.length - 1) / slot_size - row.offset / slot_size + 1;
    require(accesses_, kMaxSlotAccesses, "slot accesses");
  }
  for (const std::uint64_t size : sizes_) {
    first_slots_.push_back(first_slots_.back() + (size + slot_size - 1) / slot_size);
    require(first_slots_.back(), kMaxSlots, "slots in its objects");
  }
  for (const Row& row : trace.rows) {
    if (const auto piece = piece_of(row)) pieces_.emplace(std::pair(row.url, *piece), slots());
  }
}

Layout::NextUses Layout::next_uses() const {
  NextUses next{std::vector<std::uint32_t>(accesses_),
                std::vector<std::uint32_t>(pieces_.empty() ? 0 : trace_.rows.size())};
  std::vector<std::uint32_t> upcoming(slots(), kNeverUsed);
  auto access = static_cast<std::uint32_t>(accesses_);
  for (const Row& row : boost::adaptors::reverse(trace_.rows)) {
    for (std::uint64_t index = (row.offset + row.length - 1) / slot_size_ + 1;
         index-- > row.offset / slot_size_;) {
      --access;
      next.of_slots[access] = std::exchange(upcoming[slot(row.url, index)], access);
    }
    if (const auto piece = piece_of(row))
      next.of_pieces[&row - trace_.rows.data()] = std::exchange(upcoming[slot(row.url, *piece)], access);
  }
  return next;
}

}  // namespace ringcast::sim
