// How a reader or a fill cuts up an object: into whole slots, or as one piece that stands in for them.
#pragma once

#include "core/media/pieces.h"

namespace ringcast {

class Grid {
 public:
  explicit Grid(std::uint64_t slot_size) : slot_size_(slot_size) {}
  Grid(std::uint64_t piece_index, const media::Place& place) : piece_(piece_index), place_(place) {}

  [[nodiscard]] bool is_piece() const { return piece_ != 0; }
  [[nodiscard]] std::uint64_t index_of(std::uint64_t offset) const {
    return is_piece() ? piece_ : offset / slot_size_;
  }
  // The index after those that hold the bytes before `end`.
  [[nodiscard]] std::uint64_t end_index(std::uint64_t end) const {
    return is_piece() ? piece_ + 1 : (end + slot_size_ - 1) / slot_size_;
  }
  [[nodiscard]] std::uint64_t start_of(std::uint64_t index) const {
    if (!is_piece()) return index * slot_size_;
    const http::ByteRange range = media::range_of_piece(piece_);
    return index <= piece_ ? range.begin : range.end;
  }
  // `object` is the place of the whole.
  [[nodiscard]] media::Place place_of(const media::Place& object, std::uint64_t index) const {
    return is_piece() ? place_ : object.of_slot(index);
  }

 private:
  std::uint64_t slot_size_ = 1;
  std::uint64_t piece_ = 0;
  media::Place place_;
};

}  // namespace ringcast
