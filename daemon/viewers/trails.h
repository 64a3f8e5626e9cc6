// The lists that each viewer has lately been reading, and how far it is in each. They tell whose title a
// shared advertisement is in.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <vector>

#include "core/media/catalogue.h"

namespace ringcast {

// Lossy: viewers who share a place push each other out. Thread-safe, with no lock.
class Trails {
 public:
  // Video, audio and subtitles, and those that it has switched from or only opened.
  static constexpr std::size_t kLists = 8;
  using Trail = std::array<media::Footprint, kLists>;

  explicit Trails(std::size_t viewers) : trails_(viewers) {}

  // Reading a live playlist again doesn't move its viewer.
  void note(std::uint64_t viewer, media::Footprint footprint) {
    auto& lists = trails_[viewer % trails_.size()];
    media::Footprint pushed = footprint;
    for (std::atomic<media::Footprint>& each : lists) {
      const media::Footprint old = each.load(std::memory_order_relaxed);
      each.store(std::exchange(pushed, old), std::memory_order_relaxed);
      if (old.list != footprint.list) continue;
      if (footprint.position == media::Footprint::kAtStart)
        lists.front().store(old, std::memory_order_relaxed);
      return;
    }
  }

  // Newest first.
  [[nodiscard]] Trail of(std::uint64_t viewer) const {
    Trail trail;
    std::ranges::transform(trails_[viewer % trails_.size()], trail.begin(),
                           [](const auto& each) { return each.load(std::memory_order_relaxed); });
    return trail;
  }

  [[nodiscard]] std::size_t heap_bytes() const { return trails_.size() * sizeof(Trail); }

 private:
  std::vector<std::array<std::atomic<media::Footprint>, kLists>> trails_;
};

}  // namespace ringcast
