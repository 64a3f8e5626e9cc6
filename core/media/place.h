// Where an object lies on its title's timeline.
#pragma once

#include <cstdint>

#include "core/base/hash.h"

namespace ringcast::media {

enum class Shape : std::uint8_t {
  segments,  // Each object is one position.
  file,      // Each slot of one object is a position.
  single,    // One slot, with no neighbours: a manifest, an init segment, a small file.
};

struct Place {
  static constexpr std::int64_t kUnknown = -1;

  std::uint64_t rendition = 0;
  // Renditions with the same one share a ring. Where it is 0, viewers' switches show which belong together.
  std::uint64_t ring = 0;
  std::int64_t position = 0;
  std::int64_t first = kUnknown;
  std::int64_t last = kUnknown;
  std::int16_t layer = kUnknown;
  Shape shape = Shape::single;
  // Names a title's video, or its audio, where a manifest does. Each file that it lists in ranges is a ring
  // of its own, since offsets don't line up, and this tells that they have the same viewers.
  std::uint32_t track = 0;
  std::uint8_t home = 0;  // A hash of its title, which chooses its partition.
  // Not 0 for what may be a step of a title though its name doesn't say so. Like URLs have the same. See
  // Chains.
  std::uint8_t family = 0;
  std::uint64_t sequel = 0;  // The same rendition of the title with the next number, which may not exist.

  // `title` is a hash that is the same for all of its renditions.
  void set_home(std::uint64_t title) { home = static_cast<std::uint8_t>(hash_pair(title, 0) >> 56U); }

  [[nodiscard]] Place of_slot(std::uint64_t index) const {
    Place place = *this;
    if (shape == Shape::file) place.position = static_cast<std::int64_t>(index);
    return place;
  }
};

}  // namespace ringcast::media
