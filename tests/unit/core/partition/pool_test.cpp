#include "core/partition/pool.h"

#include <gtest/gtest.h>

namespace ringcast::partition {
namespace {

// Each slot is a title of its own, and they take turns in four partitions.
class Partitions : public testing::Test {
 protected:
  void add_flash() {
    directory.open(drive, {64 * kMiB, 2 * kMiB});
    directory.serve(drive);
    pool.add_flash(directory);
  }
  static media::Place place_of(std::uint64_t key) {
    return {.rendition = key, .home = static_cast<std::uint8_t>(key * 64)};
  }
  Tiering& home_of(std::uint64_t key) { return pool[pool.partition_of(place_of(key).home)]; }

  void add(std::uint64_t key) {
    Arrival arrival{{.key = key, .place = place_of(key), .bytes = 100'000, .time = ++now},
                    {.key = key, .object = static_cast<peer::Fingerprint>(hash_pair(key, 1))}};
    pool.announce(arrival);
    ids[key] = home_of(key).offer(arrival).value_or(UINT32_MAX);
    home_of(key).publish();
  }
  void hit(std::uint64_t key) {
    home_of(key).access({.time = ++now, .place = place_of(key)}, ids[key]);
    home_of(key).publish();
  }
  // The key of the slot that went.
  std::optional<std::uint64_t> evict() {
    for (unsigned tries = 0; const auto choice = pool.choose(tries); ++tries) {
      Tiering& tiering = pool[choice->partition];
      const auto id = tiering.victim(choice->pile, now);
      const auto gone = id ? std::optional(tiering.erase(*id)) : std::nullopt;
      tiering.publish();
      if (!gone) continue;
      pool.see_off(*gone);
      return gone->key;
    }
    return std::nullopt;
  }
  flash::Batch next_batch() { return drive.next_batch(now, nullptr, release); }
  void write_all() {
    for (flash::Batch batch; !(batch = next_batch()).items.empty();) drive.finish(batch, true, release);
  }

  const flash::Options options;
  flash::Directory directory{options, 1'000'000, nullptr};
  flash::Drive& drive = directory.all_drives().front();
  Pool pool{{policy::find_policy("lru"), {}, 1'000'000, 4}};
  const flash::Drive::Release release = [this](flash::Ticket ticket) {
    pool[Tiering::partition_of(ticket)].release(ticket);
  };
  std::map<std::uint64_t, policy::SlotId> ids;
  double now = 0;
};

TEST_F(Partitions, VictimsComeInTheOrderThatOnePolicyWouldGive) {
  ASSERT_EQ(pool.size(), 4U);
  pool.add_siblings(0, nullptr);
  for (const std::uint64_t key : {0, 4, 8, 1, 2, 12, 3}) add(key);
  hit(4);
  for (const std::uint64_t key : {0, 8, 1, 2, 12, 3, 4}) EXPECT_EQ(evict(), key);
  EXPECT_EQ(evict(), std::nullopt);
}

TEST_F(Partitions, RamDropsFirstWhatFlashHolds) {
  add_flash();
  add(0);
  write_all();
  for (std::uint64_t key = 1; key < 5; ++key) add(key);
  hit(0);
  EXPECT_EQ(evict(), 0U);
  EXPECT_EQ(pool.commons().overrun_bytes, 0U);
}

TEST_F(Partitions, EvictionNeverWaitsForADiskThatHangs) {
  add_flash();
  for (std::uint64_t key = 0; key < 10; ++key) add(key);
  ASSERT_FALSE(next_batch().items.empty());
  for (std::uint64_t key = 10; key < 100; ++key) {
    ASSERT_TRUE(evict());
    add(key);
  }
  EXPECT_GT(pool.commons().overrun_bytes, 0U);
}

TEST_F(Partitions, AHitTakesBackASlotThatWasLeaving) {
  add_flash();
  for (std::uint64_t key = 0; key < 10; ++key) add(key);
  const std::uint64_t next = evict() == 0U ? 1 : 0;
  hit(next);
  write_all();
  for (int left = 9; left > 1; --left) ASSERT_NE(evict(), next);
}

}  // namespace
}  // namespace ringcast::partition
