// Numbers every slot that a trace touches.
#pragma once

#include <cstdint>
#include <vector>

#include "core/sim/trace.h"

namespace ringcast::sim {

inline constexpr std::uint64_t kMaxSlots = 500'000'000;
inline constexpr std::uint64_t kMaxSlotAccesses = 2'000'000'000;
inline constexpr std::uint32_t kNeverUsed = UINT32_MAX;

class Layout {
 public:
  // Throws std::invalid_argument past either limit above.
  Layout(const Trace& trace, std::uint64_t slot_size);

  [[nodiscard]] std::uint32_t slot(std::uint32_t url, std::uint64_t index) const {
    return static_cast<std::uint32_t>(first_slots_[url] + index);
  }
  [[nodiscard]] std::size_t slots() const { return first_slots_.back(); }
  // The largest that any row gives.
  [[nodiscard]] std::uint64_t size_of(std::uint32_t url) const { return sizes_[url]; }
  [[nodiscard]] std::uint64_t slots_for(std::uint64_t bytes) const {
    return (bytes + slot_size_ - 1) / slot_size_;
  }
  [[nodiscard]] std::uint64_t first_index(const Row& row) const { return row.offset / slot_size_; }
  [[nodiscard]] std::uint64_t last_index(const Row& row) const {
    return (row.offset + row.length - 1) / slot_size_;
  }
  [[nodiscard]] std::uint32_t bytes_of(std::uint32_t url, std::uint64_t index) const {
    return static_cast<std::uint32_t>(std::min(slot_size_, size_of(url) - index * slot_size_));
  }
  // As in ring::Access.
  [[nodiscard]] std::uint32_t half_read_bytes(const Row& row, std::uint64_t index) const {
    const std::uint32_t bytes = bytes_of(row.url, index);
    return row.offset + row.length < index * slot_size_ + bytes ? bytes : 0;
  }
  [[nodiscard]] std::uint64_t accesses() const { return accesses_; }

  [[gnu::always_inline]] void prefetch(std::uint32_t url) const {
    __builtin_prefetch(&first_slots_[url]);
    __builtin_prefetch(&sizes_[url]);
  }

  // For each slot access in order, the number of the next one to the same slot.
  [[nodiscard]] std::vector<std::uint32_t> next_uses() const;

 private:
  const Trace& trace_;
  const std::uint64_t slot_size_;
  LargeVector<std::uint64_t> sizes_;
  LargeVector<std::uint64_t> first_slots_;  // By URL, and one past the last.
  std::uint64_t accesses_ = 0;
};

}  // namespace ringcast::sim
