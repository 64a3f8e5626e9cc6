#include "core/ring/timeline.h"

#include <gtest/gtest.h>

#include "core/ring/rings.h"

namespace ringcast::ring {
namespace {

using Tier = Timeline::Tier;

// With a viewer at each of the positions.
Timeline timeline_with(std::int64_t first, std::int64_t last, const std::vector<std::int64_t>& positions) {
  Commons commons(1 << 24);
  Rings rings(commons);
  const Ring* ring = nullptr;
  std::uint64_t client = 0;
  for (const std::int64_t position : positions)
    ring =
        rings.observe({0, ++client, {1, 1, position, first, last, 0, media::Shape::segments}, {0, 1}, true})
            .rendition->ring;
  return Timeline(*ring);
}

TEST(Timelines, ALinkRunNeedsEverySlotBetweenTwoViewersInRam) {
  Timeline timeline = timeline_with(100, 109, {100, 103, 107});
  for (const std::int64_t position : {99, 101, 102, 104, 106, 110}) timeline.mark(0, position, Tier::ram);
  for (const std::int64_t position : {102, 105}) timeline.mark(0, position, Tier::flash);
  EXPECT_EQ(timeline.lanes.at(0).tiers, ".rr.rfr...");
  EXPECT_EQ(timeline.link_runs(), (std::vector<Timeline::LinkRun>{{0, 0, 3}}));
}

TEST(Timelines, AnyTitleAndAnyCrowdFitThePicture) {
  constexpr std::int64_t kLast = std::int64_t{1} << 61U;
  std::vector<std::int64_t> positions;
  while (positions.size() < 10'000) positions.push_back(kLast / 9999 * std::ssize(positions));
  Timeline timeline = timeline_with(0, kLast, positions);
  timeline.mark(0, timeline.step, Tier::ram);
  timeline.mark(0, 2 * timeline.step + 1, Tier::ram);
  EXPECT_EQ(timeline.lanes.at(0).tiers, ".r" + std::string(Timeline::kMaxColumns - 2, '.'));
  EXPECT_EQ(timeline.playing, 10'000);
  EXPECT_LE(timeline.viewers.size(), Timeline::kMaxViewers);
  EXPECT_GE(timeline.viewers.size(), Timeline::kMaxViewers * 9 / 10);
  EXPECT_GE(timeline.viewers.back().column, Timeline::kMaxColumns * 99 / 100 - 1);
}

}  // namespace
}  // namespace ringcast::ring
