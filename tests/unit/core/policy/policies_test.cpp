// Each policy's own rule.
#include <gmock/gmock.h>

#include <map>

#include "core/policy/keeper.h"
#include "property.h"

namespace ringcast::policy {
namespace {

using testing::ElementsAre;
using Spot = std::pair<std::uint64_t, std::int64_t>;  // A title, and a position in it.

// A cache that evicts only when it is told to.
class Bench {
 public:
  explicit Bench(std::string_view policy, const Options& options = {})
      : commons_(options, 10'000), keeper_(find_policy(policy), commons_) {}

  // False if the slot was missing and is declined.
  bool read(std::uint64_t viewer, Spot spot, bool same_request = false) {
    const media::Place place{spot.first,
                             spot.first / 10 + 1000,
                             spot.second,
                             0,
                             99,
                             static_cast<std::int16_t>(spot.first % 10),
                             media::Shape::segments};
    const auto kept = ids_.find(spot);
    request_ += same_request ? 0 : 1;
    keeper_.access({0, viewer, place, {0, 1000}, true},
                   kept == ids_.end() ? std::nullopt : std::optional(kept->second));
    if (kept != ids_.end()) return true;
    const auto id = keeper_.offer({spot.first * 1000 + spot.second, place, 1000, request_, "/"});
    if (id) ids_[spot] = *id;
    return id.has_value();
  }
  void watch(std::uint64_t viewer, std::uint64_t title, std::int64_t positions) {
    for (std::int64_t position = 0; position < positions; ++position) read(viewer, {title, position});
  }

  std::vector<Spot> evict(std::size_t count) {
    std::vector<Spot> victims;
    while (victims.size() < count) {
      const auto id = keeper_.victim();
      const auto kept = std::ranges::find_if(ids_, [&](const auto& each) { return each.second == id; });
      if (kept == ids_.end()) throw std::logic_error("the victim is not a slot that is kept");
      victims.push_back(kept->first);
      keeper_.erase(kept->second);
      ids_.erase(kept);
    }
    return victims;
  }
  [[nodiscard]] std::size_t size() const { return ids_.size(); }

 private:
  Commons commons_;
  Keeper keeper_;
  std::map<Spot, SlotId> ids_;
  std::uint64_t request_ = 0;
};

// Titles are numbered in tens, and the last digit is a layer.
TEST(PolicyRules, EveryVictimIsAKeptSlot) {
  for (const std::string_view name : policy_names()) {
    for_all(10, [name] {
      Bench bench(name);
      for (int step = 0; step < 300; ++step) {
        bench.read(any_in(0, 6), {any_in(1, 4) * 10 + any_in(0, 2), any_in(0, 12)});
        if (bench.size() > 10) bench.evict(any_in(1, 8));
      }
      bench.evict(bench.size());
      RC_ASSERT_THROWS_AS(bench.evict(1), std::logic_error);
    });
  }
}

TEST(PolicyRules, RecencyAndFrequency) {
  const std::map<std::string_view, std::uint64_t> first_to_go = {
      {"lru", 10}, {"lfu", 20}, {"gdsp", 20}, {"lsb", 20}, {"s3fifo", 20}};
  for (const auto& [name, title] : first_to_go) {
    Bench bench(name);
    for (const std::uint64_t each : {10, 10, 10, 20, 30, 30}) bench.read(1, {each, 0});
    EXPECT_THAT(bench.evict(1), ElementsAre(Spot{title, 0})) << name;
  }
}

TEST(PolicyRules, GdspForgetsWhatLfuKeepsForEver) {
  for (const std::string_view name : {"lfu", "gdsp"}) {
    Bench bench(name);
    for (int i = 0; i < 5; ++i) bench.read(1, {10, 0});
    bool has_gone = false;
    for (std::int64_t position = 0; position < 20; ++position) {
      bench.read(1, {20, position});
      has_gone = has_gone || bench.evict(1).front().first == 10;
    }
    EXPECT_EQ(has_gone, name == "gdsp");
  }
}

// In title 10, viewers stand at 4 and 9: 0-1 are the prefix, 2-3 free, 4-5 and 9 buffers, and 6-8 a link run.
TEST(PolicyRules, MccTakesFreeSlotsOfUnpopularTitlesFirstAndThenBreaksLinks) {
  for (const std::uint64_t cap : {0, 2}) {
    Bench bench("mcc", {.link_cap = cap});
    bench.watch(1, 10, 10);
    bench.watch(2, 10, 5);
    bench.watch(3, 20, 5);
    EXPECT_THAT(bench.evict(2), ElementsAre(Spot{20, 3}, Spot{20, 2}));
    std::vector<std::int64_t> positions;
    for (const Spot& spot : bench.evict(5)) positions.push_back(spot.first == 10 ? spot.second : -1);
    EXPECT_EQ(positions, (cap == 0 ? std::vector<std::int64_t>{3, 2, 8, 7, 6}
                                   : std::vector<std::int64_t>{8, 7, 6, 3, 2}));
  }
}

TEST(PolicyRules, PartialGivesANewObjectOneSlotAndAPopularOneMore) {
  for (const std::string_view name : {"partial", "partial-hit"}) {
    Bench bench(name);
    EXPECT_TRUE(bench.read(1, {10, 0}));
    EXPECT_FALSE(bench.read(1, {10, 1}, /*same_request=*/true));
    for (std::int64_t position = 0; position < 4; ++position)
      EXPECT_TRUE(bench.read(2, {10, position}, position > 0));
    bench.read(3, {20, 0});
    EXPECT_THAT(bench.evict(3), ElementsAre(Spot{20, 0}, Spot{10, 3}, Spot{10, 2}));
  }
}

TEST(PolicyRules, PopWaitsForViewsAndDropsTheHighestLayer) {
  Bench bench("pop", {.pop_threshold = 2});
  EXPECT_FALSE(bench.read(1, {10, 0}));
  bench.watch(2, 10, 2);
  bench.watch(3, 12, 2);
  bench.watch(4, 11, 1);
  EXPECT_THAT(bench.evict(4), ElementsAre(Spot{12, 1}, Spot{12, 0}, Spot{11, 0}, Spot{10, 1}));
}

}  // namespace
}  // namespace ringcast::policy
