// When a position of a ring will next be asked for.
#pragma once

#include "core/ring/rings.h"

namespace ringcast::ring {

struct Outlook {
  // Hits for each second of keeping a slot, if it is kept for as long as makes that highest: the Gittins
  // index of the wait for its next reader.
  double worth = 0;
  double lasting_worth =
      0;  // The hits a second that it will have once those who are watching now have passed.
};
// On flash a slot can't go at once after its use, and lingers.
Outlook outlook(const Rings& rings, const Rendition& rendition, std::int64_t position,
                double linger_seconds = 0);

// Reads a second, by a viewer who has just passed the position and may go back.
double rewinding_rate(const Rings& rings, const Rendition& rendition, std::int64_t position);

// The reads that are forecast from each source within some time, before any correction.
struct Reads {
  std::array<float, kSources> by_source{};
  std::uint8_t audience = 0;  // As Corrections knows it.
};
Reads reads_within(const Rings& rings, const Rendition& rendition, std::int64_t position, double seconds);

// The shares of a title's viewers who choose a rendition, which has requests of this size and is one of so
// many, and who stay until this place. It needs no ring.
std::pair<double, double> shares_reading(const Habits& habits, const media::Place& place, double bytes,
                                         std::size_t renditions);

// The chance that a viewer's next request is for what follows its last.
double chance_of_following_on(const Rings& rings, const Viewer& viewer);

}  // namespace ringcast::ring
