// What the viewers of all rings of one shape have in common, learned as they go.
#pragma once

#include <algorithm>
#include <array>
#include <bit>

#include "core/ring/popularity.h"
#include "core/ring/retention.h"
#include "core/ring/ring.h"

namespace ringcast::ring {

// The share of trials that succeeded, with the past fading. Threads may share one.
class Share {
 public:
  explicit constexpr Share(float prior = 0.5F, float weight = 2)
      : successes_(prior * weight), trials_(weight) {}

  void count(float successes, float trials = 1) {
    successes_ += successes;
    trials_ += trials;
    if (trials_ > kMemory) *this = Share(value(), kMemory / 2);
  }
  [[nodiscard]] float value() const {
    return std::clamp(successes_ / std::max(trials_.get(), 1e-6F), 0.F, 1.F);
  }
  static void members(auto& self, auto& each) { each(self.successes_, self.trials_); }

 private:
  static constexpr float kMemory = 2000;
  Relaxed<float> successes_;
  Relaxed<float> trials_;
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
  Share comes_back{0.3F};       // An overdue viewer was only paused.
  // The next request is the next piece of the same rendition: by the length of the run so far, and by whether
  // that is the viewer's usual rendition. Optimistic at first, so that the first viewers are read ahead of.
  std::array<Share, 2 * kRunBands> follows_on = [] {
    std::array<Share, 2 * kRunBands> shares;
    shares.fill(Share(1, 60));
    return shares;
  }();

  static void members(auto& self, auto& each) {
    each(self.starts, self.retention, self.pace, self.gap, self.starts_at_zero, self.starts_at_entry,
         self.comes_back, self.follows_on);
  }

  [[nodiscard]] static std::size_t situation(const Viewer& viewer) {
    const std::size_t band = std::min<std::size_t>(std::bit_width(viewer.run), kRunBands - 1);
    return 2 * band + (viewer.tastes[0].rendition == viewer.rendition ? 1 : 0);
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
