#include "storage/partition/ram_store.h"

#include <map>
#include <random>
#include <thread>

#include "property.h"

namespace ringcast::storage {
namespace {

using Need = RamStore::Need;

struct Owner : SlotOwner {
  void on_evicted(std::uint64_t index, const Slot& /*slot*/) override { evicted.push_back(index); }
  [[nodiscard]] const std::string& key() const override { return name; }
  [[nodiscard]] SlotName name_of(std::uint64_t index) const override { return {0, 0, index}; }
  std::optional<StoredObject> describe() override { return std::nullopt; }

  std::string name;
  std::vector<std::uint64_t> evicted;
};

TEST(RamArena, AllocationsNeverOverlapAndAllMemoryComesBack) {
  for_all(50, [] {
    Arena arena(4 * kMiB, 1);
    std::vector<Extents> held;
    for (int step = 0; step < 100; ++step) {
      const std::size_t bytes = any_in(0, 300'000);
      const bool fits = arena.used() + Arena::rounded(bytes) <= arena.capacity();
      const auto extents = arena.allocate(bytes, /*may_scatter=*/true);
      RC_ASSERT(extents.has_value() == fits);
      if (extents) held.push_back(*extents);
      if (any_in(0, 3) > 0 || held.empty()) continue;
      std::swap(held[any_in(0, held.size())], held.back());
      arena.release(held.back(), any_in(0, 2) == 0);
      held.pop_back();
    }
    std::map<char*, std::size_t> places;
    std::size_t total = 0;
    for (const Extents& extents : held) {
      for (const Extent extent : extents) total += places[extent.data()] = extent.size();
    }
    RC_ASSERT(total == arena.used());
    char* end = nullptr;
    for (const auto& [start, size] : places) RC_ASSERT(std::exchange(end, start + size) <= start);
    for (const Extents& extents : held) arena.release(extents, false);
    RC_ASSERT(arena.allocate(4 * kMiB, false).value_or(Extents{}).size() == 1U);
  });
}

TEST(RamTier, UnderChurnLittleIsLostAndSlotsStayInFewPieces) {
  for (const std::size_t largest : {80'000, 1 << 20}) {
    RamStore store({policy::find_policy("lru"), {}, 64 * kMiB});
    const auto owner = std::make_shared<Owner>();
    std::mt19937 random(1);  // NOLINT(cert-*): the same run every time.
    std::vector<std::weak_ptr<Slot>> slots;
    for (std::size_t i = 0; i < 20'000; ++i) {
      const SlotPtr slot = store.allocate(50'000 + random() % (largest - 50'000), Need::required, {});
      slot->publish(slot->capacity());
      store.keep({slot, owner, i}, {});
      slots.push_back(slot);
      if (const SlotPtr recent = slots[i - random() % std::min<std::size_t>(i + 1, 500)].lock())
        store.record_access({}, recent.get());
    }
    std::size_t payload = 0;
    std::array<std::string_view, 256> pieces;
    for (const auto& weak : slots) {
      const SlotPtr slot = weak.lock();
      if (!slot) continue;
      payload += slot->size();
      EXPECT_LE(slot->view(0, slot->size(), pieces).size(), 128);
    }
    EXPECT_GT(payload, 64 * kMiB * 9 / 10);
  }
}

TEST(RamTier, AHitOnASlotThatHasGoneDoesNotCountForItsSuccessor) {
  RamStore store({policy::find_policy("lru"), {}, kMiB});
  const auto owner = std::make_shared<Owner>();
  std::vector<SlotPtr> slots;
  const auto keep = [&] {
    slots.push_back(store.allocate(1, Need::required, {}));
    store.keep({slots.back(), owner, slots.size() - 1}, {});
  };
  keep();
  store.forget(*slots[0]);
  for (int i = 0; i < 3; ++i) keep();
  store.record_access({}, slots[0].get());
  store.record_access({}, slots[2].get());
  EXPECT_EQ(store.allocate(kMiB, Need::required, {}), nullptr);
  EXPECT_EQ(owner->evicted, (std::vector<std::uint64_t>{1, 3, 2}));
}

TEST(RamTier, ThreadsThatCrowdOnePartitionOrManyLoseNoSlotAndNoByte) {
  for (const unsigned homes : {1, 256}) {
    RamStore store({policy::find_policy("ring"), {}, 16 * kMiB, 64});
    struct Quiet final : Owner {
      void on_evicted(std::uint64_t /*index*/, const Slot& /*slot*/) override {}
    };
    const auto owner = std::make_shared<Quiet>();
    std::atomic<std::uint64_t> forgotten = 0;
    const auto churn = [&](std::uint64_t first) {
      for (std::uint64_t key = first; key < first + 5000; ++key) {
        const media::Place place{.rendition = key % homes,
                                 .position = static_cast<std::int64_t>(key),
                                 .shape = media::Shape::segments,
                                 .home = static_cast<std::uint8_t>(key % homes)};
        const SlotPtr slot = store.allocate(20'000, Need::required, {});
        ASSERT_TRUE(slot);
        ASSERT_TRUE(store.keep({slot, owner, key}, {key, place, 20'000}));
        store.record_access({seconds_now(), first, place}, slot.get());
        if (key % 7 != 0) continue;
        store.forget(*slot);
        ASSERT_EQ(slot->ticket(), 0U);
        ++forgotten;
      }
    };
    std::array threads{std::jthread(churn, 0), std::jthread(churn, 5000), std::jthread(churn, 10'000)};
    for (std::jthread& thread : threads) thread.join();
    EXPECT_GT(store.usage().kept_bytes, 12 * kMiB);
    store.clear();
    EXPECT_GE(store.usage().evictions + forgotten, 15'000U);
    EXPECT_EQ(store.usage().slots + store.usage().metadata_bytes + store.arena().used(), 0U);
  }
}

TEST(RamTier, PinnedSlotsLeaveRoomOnlyForWhatIsRequired) {
  RamStore store({policy::find_policy("lru"), {}, 4 * kMiB});
  const SlotPtr pinned = store.allocate(3 * kMiB + 1, Need::optional, {});
  ASSERT_TRUE(pinned);
  EXPECT_FALSE(store.allocate(1, Need::optional, {}));
  EXPECT_TRUE(store.allocate(kMiB - 4 * kKiB, Need::required, {}));
  EXPECT_FALSE(store.allocate(kMiB, Need::required, {}));
}

}  // namespace
}  // namespace ringcast::storage
