#include "core/flash/drive.h"

#include <map>

#include "core/flash/directory.h"
#include "property.h"

namespace ringcast::flash {
namespace {

const Drive::Release kIgnore = [](Ticket) {};

double no_worth(const StoredSlot& /*slot*/, double /*linger_seconds*/) { return 0; }

struct OneDrive {
  OneDrive(Layout layout, Options its_options, Forecast its_forecast = no_worth)
      : options(its_options), forecast(std::move(its_forecast)) {
    drive.open(layout, nullptr);
    drive.set_share(1);
    drive.serve();
  }

  bool offer(std::uint64_t key, std::uint32_t bytes, double now, double worth = 1e9) {
    return drive.take_victim({.key = key, .bytes = bytes & StoredSlot::kMaxBytes}, key, worth, now);
  }
  void write(std::uint64_t key, std::uint32_t bytes, double now) {
    offer(key, bytes, now);
    for (Batch batch; !(batch = next(now)).items.empty();) drive.finish(batch, true, kIgnore);
  }
  Batch next(double now) { return drive.next_batch(now, forecast, kIgnore); }
  std::optional<Address> address_of(std::uint64_t key) {
    return drive.with_log([key](Log& log) { return log.address_of(key); });
  }

  Options options;
  Forecast forecast;
  Drive drive{0, options};
};

TEST(FlashLog, WritesMayEndInAnyOrderAndTheSummariesGiveTheSameLog) {
  for_all(30, [] {
    const Layout layout{2 * kMiB, 256 * kKiB};
    OneDrive flash(layout, {}, [](const StoredSlot& slot, double) { return slot.key % 4 == 0 ? 1e9 : 0; });
    std::map<std::pair<std::uint64_t, std::uint32_t>, Summary> saved;
    std::vector<Batch> under_way;
    const std::size_t largest = any_in(0, 2) == 0 ? 300 : 200'000;
    for (int step = 0; step < 400; ++step) {
      flash.offer(any_in(0, 300), static_cast<std::uint32_t>(any_in(0, largest)), step);
      if (Batch batch = flash.next(step); !batch.items.empty()) under_way.push_back(std::move(batch));
      for (; !under_way.empty() && any_in(0, 2) == 0; under_way.pop_back()) {
        std::swap(under_way[any_in(0, under_way.size())], under_way.back());
        flash.drive.finish(under_way.back(), any_in(0, 20) > 0, kIgnore);
      }
      if (any_in(0, 5) == 0) flash.drive.with_log([](Log& log) { log.remove(any_in(0, 300)); });
      for (const Summary& summary : flash.drive.take_changes(SIZE_MAX, step).first)
        saved[{summary.sequence, summary.number}] = summary;
    }
    Log restored(layout, nullptr);
    std::erase_if(saved, [](const auto& each) { return each.second.slots.empty(); });
    for (const auto& [name, summary] : saved) RC_ASSERT(restored.restore(summary));

    std::map<std::uint64_t, std::uint64_t> ends;
    std::uint64_t bytes = 0;
    for (std::uint64_t key = 0; key < 300; ++key) {
      const auto address = flash.address_of(key);
      RC_ASSERT(restored.address_of(key) == address);
      if (!address) continue;
      bytes += address->bytes;
      ends[address->offset] = address->offset + address->bytes + kTrailerBytes;
    }
    RC_ASSERT(flash.drive.usage(0).log.slots == ends.size());
    RC_ASSERT(flash.drive.usage(0).log.bytes == bytes);
    std::uint64_t reached = kHeaderBytes;
    for (const auto& [start, end] : ends) RC_ASSERT(std::exchange(reached, end) <= start);
    RC_ASSERT(reached <= layout.device_bytes);
  });
}

TEST(FlashLog, ReclaimingCarriesOnlyWhatIsWorthItAndNotForEver) {
  OneDrive flash({4 * kMiB, 512 * kKiB}, {},
                 [](const StoredSlot& slot, double) { return slot.key == 1 ? 1e9 : 0; });
  std::uint64_t key = 0;
  const auto write = [&](int slots) {
    for (; slots > 0; --slots, ++key) flash.write(key, 100'000, static_cast<double>(key));
  };
  write(60);
  EXPECT_FALSE(flash.address_of(0));
  EXPECT_TRUE(flash.address_of(1));
  EXPECT_EQ(flash.drive.usage(0).carried_bytes, 200'000U);
  write(700);
  EXPECT_FALSE(flash.address_of(1));
}

TEST(FlashLog, ComesToHoldTheWorthiestSlotsThatFit) {
  const auto worth_of = [](std::uint64_t key) { return 1e-7 * static_cast<double>(1 + key); };
  OneDrive flash({16 * kMiB, 512 * kKiB}, {},
                 [&](const StoredSlot& slot, double) { return worth_of(slot.key); });
  Dice dice;
  for (int step = 0; step < 4000; ++step) {
    const std::uint64_t key = dice.below(600);
    flash.drive.with_log([key](Log& log) {
      if (StoredSlot* held = log.find(key)) held->reads = 1;
    });
    flash.offer(key, 100'000, step, worth_of(key));
    for (Batch batch; !(batch = flash.next(step)).items.empty();) flash.drive.finish(batch, true, kIgnore);
  }
  int best_held = 0;
  for (std::uint64_t key = 500; key < 600; ++key) best_held += flash.address_of(key) ? 1 : 0;
  EXPECT_GE(best_held, 90);
}

TEST(FlashLog, StopsTurningWhileItHoldsTheBestAndTurnsAgainWhenTastesChange) {
  double worth_of_first = 1;
  const auto worth_of = [&](std::uint64_t key) { return key < 1000 ? worth_of_first : 0.1; };
  OneDrive flash({16 * kMiB, 512 * kKiB}, {},
                 [&](const StoredSlot& slot, double) { return worth_of(slot.key); });
  double now = 0;
  const auto written_for = [&](std::uint64_t first, std::uint64_t count) {
    const std::uint64_t before = flash.drive.usage(now).written_bytes;
    for (std::uint64_t key = first; key < first + count; ++key) {
      flash.offer(key, 100'000, ++now, worth_of(key));
      for (Batch batch; !(batch = flash.next(now)).items.empty();) flash.drive.finish(batch, true, kIgnore);
    }
    return flash.drive.usage(now).written_bytes - before;
  };
  written_for(0, 200);
  EXPECT_EQ(written_for(1000, 500), 0);
  worth_of_first = 0.001;
  written_for(2000, 300);
  EXPECT_TRUE(flash.address_of(2299));
}

TEST(FlashLog, ASlotThatIsRelocatedIsSavedWithItsNewPlace) {
  OneDrive flash({4 * kMiB, 512 * kKiB}, {});
  flash.write(1, 100'000, 0);
  flash.drive.take_changes(SIZE_MAX, 0);
  flash.drive.with_log([](Log& log) { log.relocate({.key = 1, .rendition = 7, .position = 9}); });
  const std::vector<Summary> changes = flash.drive.take_changes(SIZE_MAX, 0).first;
  ASSERT_EQ(changes.size(), 1);
  EXPECT_EQ(changes.front().slots.front().rendition, 7);
  EXPECT_EQ(flash.drive.usage(0).log.bytes, 100'000);
}

TEST(FlashLog, TinySlotsArePackedUpToTheLimitOnSlots) {
  OneDrive flash({4 * kMiB, 512 * kKiB}, {.max_slots = 700});
  for (std::uint64_t key = 0; key < 300; ++key) flash.offer(key, 60, 0);
  const Batch batch = flash.next(0);
  EXPECT_NEAR(static_cast<double>(batch.items.size()), 100, 1);
  EXPECT_EQ(batch.end, batch.items.size() * 100);
}

TEST(FlashBudget, TheBarRisesAsItRunsDownAndItRefillsWithTime) {
  OneDrive flash({4 * kMiB, 512 * kKiB}, {.write_budget = {2, 0}});
  const auto admits = [&flash](double worth, double now) {
    return flash.offer(1000, 100'000, now, worth) && flash.drive.withdraw(1000, 1000);
  };
  for (std::uint64_t key = 0; key < 40; ++key) flash.write(key, 100'000, static_cast<double>(key) / 1e4);
  EXPECT_TRUE(admits(0.005, 100));
  for (std::uint64_t key = 40; key < 61; ++key) flash.write(key, 100'000, static_cast<double>(key) / 1e4);
  EXPECT_FALSE(admits(0.005, 100));
  EXPECT_TRUE(admits(1, 100));
  for (std::uint64_t key = 61; key < 200; ++key) flash.write(key, 100'000, static_cast<double>(key) / 1e4);
  EXPECT_NEAR(static_cast<double>(flash.drive.usage(0).written_bytes), 7 * kMiB, 110'000);
  EXPECT_FALSE(admits(1e9, 1));
  EXPECT_TRUE(admits(1e9, kDaySeconds / 2));
}

TEST(FlashDirectory, SlotsSpreadBySizeAndPassOverADriveThatHasStalled) {
  const Options options;
  Directory directory(options, 64 * kMiB, nullptr);
  for (const std::size_t number : {0, 1, 2}) {
    directory.open(directory.all_drives()[number], {(number == 0 ? 2 : 1) * kGiB, 8 * kMiB});
    directory.serve(directory.all_drives()[number]);
  }
  const auto offer_many = [&](std::uint64_t first, bool is_first_stalled) {
    std::array<double, 3> shares{};
    for (std::uint64_t key = first; key < first + 4000; ++key) {
      const auto object = static_cast<peer::Fingerprint>(hash_pair(key, 1));
      Drive& drive = *directory.choose(object, 0);
      drive.take_victim({.key = key, .object = object, .bytes = 200'000}, key, 1, 0);
      shares[drive.number()] += 1 / 4000.0;
      if (is_first_stalled && drive.number() == 0) continue;
      drive.finish(drive.next_batch(0, nullptr, kIgnore), true, kIgnore);
      EXPECT_EQ(directory.holders_of(object), Directory::Drives{&drive});
    }
    return shares;
  };
  EXPECT_NEAR(offer_many(0, false)[0], 0.5, 0.03);
  EXPECT_LT(offer_many(4000, true)[0], 0.05);
  EXPECT_TRUE(directory.holders_of(12345).empty());
}

}  // namespace
}  // namespace ringcast::flash
