// Numbers every slot that a trace touches, and every range of it that could be kept as a piece.
#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <cstdint>
#include <vector>

#include "core/media/pieces.h"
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
    return media::is_piece(index) ? pieces_.at({url, index})
                                  : static_cast<std::uint32_t>(first_slots_[url] + index);
  }
  [[nodiscard]] std::size_t slots() const { return first_slots_.back() + pieces_.size(); }
  [[nodiscard]] std::uint64_t slot_size() const { return slot_size_; }
  // The index that the row has as a piece, if it could be one.
  [[nodiscard]] std::optional<std::uint64_t> piece_of(const Row& row) const {
    if (row.offset == 0 || !media::could_be_piece(row.range(), slot_size_, size_of(row.url)))
      return std::nullopt;
    return media::index_of_piece(row.range());
  }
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
    if (media::is_piece(index)) return static_cast<std::uint32_t>(media::range_of_piece(index).size());
    return static_cast<std::uint32_t>(std::min(slot_size_, size_of(url) - index * slot_size_));
  }
  // As in ring::Access.
  [[nodiscard]] std::uint32_t half_read_bytes(const Row& row, std::uint64_t index) const {
    const std::uint32_t bytes = bytes_of(row.url, index);
    return !media::is_piece(index) && row.offset + row.length < index * slot_size_ + bytes ? bytes : 0;
  }
  [[nodiscard]] std::uint64_t accesses() const { return accesses_; }

  [[gnu::always_inline]] void prefetch(std::uint32_t url) const {
    __builtin_prefetch(&first_slots_[url]);
    __builtin_prefetch(&sizes_[url]);
  }

  // The number of the next access to the same bytes.
  struct NextUses {
    std::vector<std::uint32_t> of_slots;   // By access.
    std::vector<std::uint32_t> of_pieces;  // By row.
  };
  [[nodiscard]] NextUses next_uses() const;

 private:
  const Trace& trace_;
  const std::uint64_t slot_size_;
  LargeVector<std::uint64_t> sizes_;
  LargeVector<std::uint64_t> first_slots_;  // By URL, and one past the last.
  boost::unordered_flat_map<std::pair<std::uint32_t, std::uint64_t>, std::uint32_t> pieces_;
  std::uint64_t accesses_ = 0;
};

}  // namespace ringcast::sim
