// Which node of a site owns which bytes. It depends on names alone, so that all nodes agree.
#pragma once

#include <cstdint>
#include <string_view>

#include "core/base/units.h"

namespace ringcast::peer {

inline constexpr std::uint64_t kStretchBytes = 8 * kMiB;
inline constexpr std::uint64_t kStretchSegments = 4;

constexpr std::uint64_t end_of_stretch(std::uint64_t offset) {
  return (offset / kStretchBytes + 1) * kStretchBytes;
}

// A few consecutive segments, by the last number in the path, or a piece of a large file. `name` is a
// shared_name().
std::uint64_t stretch_of(std::string_view name, std::uint64_t offset);

// Weighted rendezvous hashing: the node with the highest bid owns the stretch. `node` is the hash of its
// name.
double bid_for(std::uint64_t stretch, std::uint64_t node, double weight);

}  // namespace ringcast::peer
