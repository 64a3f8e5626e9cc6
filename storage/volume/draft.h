// A batch as it is put together, and all the memory that the device is given for it.
#pragma once

#include "core/flash/drive.h"
#include "core/media/pieces.h"
#include "storage/partition/partition.h"
#include "storage/volume/device.h"
#include "storage/volume/format.h"

namespace ringcast::storage {

// Whole pages of large slots go from where they are. All else is copied, to lie as it will on the device.
class Draft {
 public:
  // `slots` has one for each item. It is empty for an item that is carried forward, or has left RAM.
  Draft(const flash::Batch& batch, std::vector<Kept> slots)
      : slots_(std::move(slots)), copies_(bytes_to_copy(batch, slots_)), offset_(batch.begin) {}

  void pad_to(std::uint64_t offset) { std::ranges::fill(take(offset - offset_), 0); }
  void append(std::string_view bytes) { std::ranges::copy(bytes, take(bytes.size()).begin()); }
  // False if it has left RAM.
  bool append_slot(std::size_t item) {
    const auto& [slot, owner, index] = slots_[item];
    if (!slot) return false;
    const std::uint64_t direct = flash::direct_bytes(slot->size());
    if (direct > 0) end_piece();
    for (const Extent extent : slot->pages(direct)) pieces_.push_back(extent);
    offset_ += direct;
    // A slot's pages may lie anywhere, and this much is at most eight of them.
    std::array<std::string_view, 16> rest;
    for (const std::string_view piece : slot->view(direct, slot->size(), rest)) append(piece);
    const Trailer trailer = make_trailer(owner->name_of(index), *slot);
    append({trailer.data(), trailer.size()});
    return true;
  }
  Device::Pieces finish(std::uint64_t end) {
    pad_to(flash::page_ceiling(end));
    end_piece();
    return std::move(pieces_);
  }

  // Each owner once, but for its pieces.
  std::vector<Written> take_owners() {
    std::vector<Written> owners;
    for (Kept& each : slots_) {
      if (each.owner && (owners.empty() || owners.back().owner != each.owner || media::is_piece(each.index)))
        owners.push_back({each.owner, each.index});
      each.owner.reset();
    }
    return owners;
  }

 private:
  static std::uint64_t bytes_to_copy(const flash::Batch& batch, const std::vector<Kept>& slots) {
    std::uint64_t bytes = batch.end - batch.begin;
    for (const Kept& each : slots) bytes -= each.slot ? flash::direct_bytes(each.slot->size()) : 0;
    return bytes;
  }
  std::span<char> take(std::uint64_t bytes) {
    offset_ += bytes;
    return copies_.span().subspan(std::exchange(copied_, copied_ + bytes), bytes);
  }
  void end_piece() {
    pieces_.push_back(copies_.span().subspan(in_pieces_, copied_ - in_pieces_));
    in_pieces_ = copied_;
  }

  std::vector<Kept> slots_;
  const Pages copies_;
  std::uint64_t offset_;  // In the region.
  std::uint64_t copied_ = 0;
  std::uint64_t in_pieces_ = 0;
  Device::Pieces pieces_;
};

}  // namespace ringcast::storage
