// What the viewers of all rings of one shape have in common, learned as they go.
#pragma once

#include <algorithm>
#include <array>
#include <bit>

#include "core/base/share.h"
#include "core/ring/corrections.h"
#include "core/ring/pauses.h"
#include "core/ring/popularity.h"
#include "core/ring/retention.h"
#include "core/ring/rewinds.h"
#include "core/ring/ring.h"

namespace ringcast::ring {

// Viewers are measured apart for titles of each length, and for live ones.
inline constexpr std::size_t kKinds = 6;
inline constexpr std::uint8_t kLiveKind = kKinds - 1;

// The habits that flash format 1 had no room for.
struct FinerHabits {
  static constexpr std::size_t kSizeBands = 32;
  static constexpr std::size_t kEdgeBands = 16;

  std::array<Retention, kKinds> retention;
  Pauses pauses;
  Rewinds rewinds;
  Popularity side_starts;
  // The shares of a live stream's viewers who begin so far behind its edge, but not at a side entry.
  std::array<Share, kEdgeBands> starts_behind_edge = filled<kEdgeBands>(Share(1.F / kEdgeBands));
  std::array<Share, 2> starts_at_side_entry{Share(0), Share(0)};  // On demand, and live.
  // A viewer chooses a rendition that others have shown to exist, by the size of its requests.
  std::array<Share, 2 * kSizeBands> liked = filled<2 * kSizeBands>(Share(0, 0));
  Relaxed<float> usual_length = 0;  // In positions.
  Corrections corrections;

  static void members(auto& self, auto& each) {
    each(self.retention, self.pauses, self.rewinds, self.side_starts, self.starts_behind_edge,
         self.starts_at_side_entry, self.liked, self.usual_length, self.corrections);
  }

  // Up to 7 positions, 15, 31 and so on.
  [[nodiscard]] static std::size_t edge_band(std::uint64_t positions) {
    return std::min<std::size_t>(std::bit_width(positions / 8), kEdgeBands - 1);
  }
  // Two bands to each doubling. Clips are apart, since players leave them before they have stepped up.
  [[nodiscard]] static std::size_t liking_band(std::uint8_t kind, float bytes) {
    constexpr std::uint32_t kFirst = 2 * (127 + 11);
    return (kind < 2 ? 0 : kSizeBands) +
           std::clamp<std::size_t>(std::bit_cast<std::uint32_t>(bytes) >> 22U, kFirst,
                                   kFirst + kSizeBands - 1) -
           kFirst;
  }
};

// All partitions learn into the same, with no lock.
struct Habits {
  static constexpr std::size_t kRunBands = 7;

  Popularity starts;
  Retention retention;
  Pace pace;
  Relaxed<float> gap = 0;
  Share starts_at_zero{0.9F};   // Counters and offsets begin at about 0.
  Share starts_at_entry{0.9F};  // A viewer begins where others of its ring did.
  // The next request is the next piece of the same rendition: by the length of the run so far, and by whether
  // that is the viewer's usual rendition. Optimistic at first, so that the first viewers are read ahead of.
  std::array<Share, 2 * kRunBands> follows_on = filled<2 * kRunBands>(Share(1, 60));
  FinerHabits finer;  // Stored apart.

  static void members(auto& self, auto& each) {
    Share unused;  // NOLINT(misc-const-correctness): flash format 1 has it, so it is read into.
    each(self.starts, self.retention, self.pace, self.gap, self.starts_at_zero, self.starts_at_entry, unused,
         self.follows_on);
  }

  [[nodiscard]] static std::size_t situation(const Viewer& viewer) {
    const std::size_t band = std::min<std::size_t>(std::bit_width(viewer.run), kRunBands - 1);
    return 2 * band + (viewer.tastes[0].rendition == viewer.rendition ? 1 : 0);
  }

  [[nodiscard]] static bool is_live(const Ring& ring) {
    return ring.shape == media::Shape::segments && !ring.has_known_end &&
           (ring.first != media::Place::kUnknown || ring.entry >= kLongestTitle);
  }
  // Up to 7 positions, 31, 127, 511, more, and live.
  [[nodiscard]] static std::uint8_t kind_of(const Ring& ring) {
    if (is_live(ring)) return kLiveKind;
    const auto length = static_cast<std::uint64_t>(ring.last - std::max<std::int64_t>(ring.first, 0));
    return static_cast<std::uint8_t>(std::min<std::size_t>(std::bit_width(length / 4) / 2, kLiveKind - 1));
  }
  [[nodiscard]] const Retention& retention_of(const Ring& ring) const {
    const Retention& own = finer.retention[kind_of(ring)];
    return own.has_learned() ? own : retention;
  }

  // Seconds for each position.
  [[nodiscard]] double pace_of(const Ring& ring) const {
    return ring.pace.estimate(pace.estimate(0, 1e-6), 64);
  }
  [[nodiscard]] double pace_of(const Viewer& viewer) const {
    // A player starts with a burst, so its own pace is believed only as its requests add up.
    const double evidence = std::max<double>(viewer.requests - 1, viewer.age / 64.0);
    const double doubt = 16 / (1 + evidence * evidence / 256);
    return (evidence * viewer.pace.estimate(0, 1e-6) + doubt * pace_of(viewer.ring())) / (evidence + doubt);
  }

  // A live stream's newest position. It moves on while nobody watches.
  [[nodiscard]] std::int64_t edge_of(const Ring& ring, double now) const {
    const double pace_now = pace_of(ring);
    if (ring.last_reached == 0 || pace_now <= 0) return ring.last;
    return ring.last + static_cast<std::int64_t>(std::clamp((now - ring.last_reached) / pace_now, 0.0, 1e9));
  }

  // Where a new viewer of the ring is most likely to begin. It moves along with a live stream.
  [[nodiscard]] std::int64_t entry_of(const Ring& ring) const {
    if (ring.first != media::Place::kUnknown && (ring.has_known_end || ring.starts == 0)) return ring.first;
    const bool may_begin_at_zero = ring.starts < kEntryMemory && ring.entry < kLongestTitle;
    return may_begin_at_zero && starts_at_zero.value() > 0.5F ? 0 : ring.entry;
  }

  static constexpr std::uint32_t kEntryMemory = 8;
  static constexpr std::int64_t kLongestTitle = 20'000;  // A higher counter didn't begin at 0.
};

}  // namespace ringcast::ring
