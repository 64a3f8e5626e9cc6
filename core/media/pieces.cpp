#include "core/media/pieces.h"

#include <bit>

#include "core/base/units.h"

namespace ringcast::media {
namespace {

// Less than this costs too little to be worth another request later.
constexpr std::uint64_t kLeastSavedBytes = 64 * kKiB;
constexpr std::uint64_t kPartsOfSlot = 32;
constexpr std::uint64_t kRamForEachSeek = 32 * kKiB;
constexpr std::uint64_t kFewestSeeks = 128;
constexpr std::uint64_t kMostSeeks = 1U << 18U;

}  // namespace

bool could_be_piece(http::ByteRange range, std::uint64_t slot_size, std::uint64_t object_bytes) {
  if (range.begin == 0 || range.size() == 0 || range.size() >= slot_size || range.end >= kTiB ||
      range.size() >= (1U << kPieceSizeBits) - 1 || range.end > object_bytes)
    return false;
  const std::uint64_t in_slots = std::min(object_bytes, (range.end + slot_size - 1) / slot_size * slot_size) -
                                 range.begin / slot_size * slot_size;
  return in_slots > range.size() + std::max(range.size(), kLeastSavedBytes);
}

Place place_of_piece(std::uint64_t object, std::uint64_t index, std::uint8_t family) {
  const std::uint64_t name = hash_pair(object, index);
  // Pieces are judged apart from whole objects with like URLs.
  Place place{.rendition = name,
              .ring = name,
              .first = 0,
              .last = 0,
              .family = static_cast<std::uint8_t>(family % 255 + 1)};
  place.set_home(name);
  return place;
}

Seeks::Seeks(std::uint64_t slot_size, std::uint64_t ram_bytes)
    : slot_size_(slot_size),
      ends_(std::clamp(ram_bytes / kRamForEachSeek, kFewestSeeks, kMostSeeks)),
      slots_(ends_.size()) {}

void Seeks::note_end(std::uint64_t object, std::uint64_t end) {
  const std::uint64_t name = hash_pair(object, end);
  ends_[name % ends_.size()] = name;
}

bool Seeks::is_scattered(std::uint64_t object, http::ByteRange range) {
  const std::uint64_t start = hash_pair(object, range.begin);
  const bool follows = ends_[start % ends_.size()] == start;
  note_end(object, range.end);

  const std::uint64_t part_bytes = slot_size_ / kPartsOfSlot;
  const std::uint64_t offset = range.begin % slot_size_;
  const std::uint64_t last_part = std::min(kPartsOfSlot - 1, (offset + range.size() - 1) / part_bytes);
  const std::uint64_t name = hash_pair(object, range.begin / slot_size_);
  Relaxed<std::uint64_t>& cell = slots_[name % slots_.size()];
  const std::uint64_t old = cell;
  const std::uint64_t before = old >> kPartsOfSlot == name >> kPartsOfSlot ? old & UINT32_MAX : 0;
  const std::uint64_t own = (std::uint64_t{2} << last_part) - (std::uint64_t{1} << offset / part_bytes);
  cell = (name & ~std::uint64_t{UINT32_MAX}) | before | own;
  const bool is_dense = (before & ~own) != 0 && std::popcount(before | own) >= int{kPartsOfSlot / 2};
  return !follows && !is_dense;
}

}  // namespace ringcast::media
