// Where things lie on a flash device. docs/flash-format.md has the format.
#pragma once

#include <algorithm>
#include <cstdint>

#include "core/base/units.h"

namespace ringcast::flash {

inline constexpr std::uint64_t kPageBytes = 4 * kKiB;
inline constexpr std::uint64_t kHeaderBytes = kPageBytes;
inline constexpr std::uint64_t kTrailerBytes = 40;
inline constexpr std::uint64_t kSmallestDevice = kMiB;
inline constexpr std::uint64_t kFewestRegions = 4;

constexpr std::uint64_t page_floor(std::uint64_t bytes) { return bytes / kPageBytes * kPageBytes; }
constexpr std::uint64_t page_ceiling(std::uint64_t bytes) { return page_floor(bytes + kPageBytes - 1); }

// The bytes at the start of a slot that move between RAM and the device without a copy. A slot that has any
// begins on a page; the others are packed.
constexpr std::uint64_t direct_bytes(std::uint64_t slot_bytes) {
  return slot_bytes >= 32 * kKiB ? page_floor(slot_bytes) : 0;
}

// Where a slot goes, after others that end at `offset`.
constexpr std::uint64_t place_after(std::uint64_t offset, std::uint64_t slot_bytes) {
  return direct_bytes(slot_bytes) > 0 ? page_ceiling(offset) : offset;
}

// About a 128th of the device, which balances the room lost at each region's end against that of the regions
// being filled and emptied. It holds a whole number of full slots.
constexpr std::uint64_t region_bytes_for(std::uint64_t device_bytes, std::uint64_t slot_size) {
  const std::uint64_t stored = slot_size + kPageBytes;
  const std::uint64_t slots = std::max<std::uint64_t>(2, std::min(device_bytes / 128, 128 * kMiB) / stored);
  return std::min(slots * stored, page_floor((device_bytes - kHeaderBytes) / kFewestRegions));
}

struct Layout {
  std::uint64_t device_bytes = 0;
  std::uint64_t region_bytes = 0;

  [[nodiscard]] std::uint64_t regions() const {
    return region_bytes == 0 ? 0 : (device_bytes - kHeaderBytes) / region_bytes;
  }
  [[nodiscard]] std::uint64_t capacity() const { return regions() * region_bytes; }
  [[nodiscard]] std::uint64_t start_of(std::uint64_t region) const {
    return kHeaderBytes + region * region_bytes;
  }
};

// A slot's bytes, which its trailer follows.
struct Address {
  std::uint64_t offset = 0;
  std::uint32_t bytes = 0;

  bool operator==(const Address&) const = default;
};

}  // namespace ringcast::flash
