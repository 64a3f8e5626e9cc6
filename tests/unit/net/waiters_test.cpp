#include "net/io/waiters.h"

#include <gtest/gtest.h>

#include <array>
#include <deque>
#include <latch>
#include <mutex>
#include <optional>
#include <thread>

namespace ringcast::net {
namespace {

struct CountingSignal final : Signal {
  void notify() override { ADD_FAILURE() << "a waiter is notified only by its own loop"; }
  void notify_on_loop() override { ++count; }
  Task<Error> wait(Instant /*deadline*/) override { co_return Error::none; }

  unsigned count = 0;
};

class WaitersOnOneLoop : public testing::Test {
 protected:
  struct Sleeper {
    CountingSignal signal;
    std::unique_ptr<Waiter> waiter = std::make_unique<Waiter>();
  };

  void add(Sleeper& sleeper) { waiters.add(*sleeper.waiter, loop, sleeper.signal); }
  void add_new(std::size_t count) {
    for (std::size_t i = 0; i < count; ++i) add(sleepers.emplace_back());
  }
  [[nodiscard]] std::size_t notifications() const {
    std::size_t total = 0;
    for (const Sleeper& sleeper : sleepers) total += sleeper.signal.count;
    return total;
  }
  void run() {
    loop.shut_down();
    loop.run();
  }

  Loop loop;
  Waiters waiters;
  std::deque<Sleeper> sleepers;
};

TEST_F(WaitersOnOneLoop, AreNotifiedOnceAndOnlyByTheLoop) {
  add_new(3);
  add(sleepers.front());
  waiters.wake();
  waiters.wake();
  EXPECT_EQ(notifications(), 0);
  run();
  for (const Sleeper& sleeper : sleepers) EXPECT_EQ(sleeper.signal.count, 1);
}

TEST_F(WaitersOnOneLoop, LetOtherWorkRunBetweenBatches) {
  add_new(3 * Waiters::kBatch + 1);
  waiters.wake();
  loop.post([this] {
    EXPECT_EQ(notifications(), Waiters::kBatch);
    EXPECT_EQ(sleepers.front().signal.count, 1);
  });
  run();
  EXPECT_EQ(notifications(), sleepers.size());
}

TEST_F(WaitersOnOneLoop, MayLeaveBeforeOrDuringAWake) {
  add_new(2 * Waiters::kBatch);
  sleepers.front().waiter.reset();
  waiters.wake();
  loop.post([this] { sleepers.back().waiter.reset(); });
  run();
  EXPECT_EQ(sleepers.front().signal.count + sleepers.back().signal.count, 0);
  EXPECT_EQ(notifications(), sleepers.size() - 2);
}

TEST_F(WaitersOnOneLoop, WhoWaitAgainAreLeftForTheNextWake) {
  add_new(2 * Waiters::kBatch);
  waiters.wake();
  loop.post([this] { add(sleepers.front()); });
  run();
  EXPECT_EQ(sleepers.front().signal.count, 1);
}

TEST_F(WaitersOnOneLoop, MissNoWakeThatComesBetweenBatches) {
  add_new(3 * Waiters::kBatch);
  waiters.wake();
  loop.post([this] {
    add(sleepers.front());
    waiters.wake();
  });
  run();
  EXPECT_EQ(sleepers.front().signal.count, 2);
  EXPECT_EQ(notifications(), sleepers.size() + 1);
}

TEST_F(WaitersOnOneLoop, AreWokenThoughTheirOwnerHasGone) {
  add_new(2 * Waiters::kBatch);
  waiters.wake();
  waiters = {};
  run();
  EXPECT_EQ(notifications(), sleepers.size());
}

struct News {
  std::mutex mutex;
  Waiters waiters;
  unsigned edition = 0;

  bool await_later_than(unsigned seen, Waiter& waiter, Loop& loop, Signal& signal) {
    const std::lock_guard lock(mutex);
    if (edition <= seen) waiters.add(waiter, loop, signal);
    return edition <= seen;
  }
};

Task<> read_editions(News& news, Loop& loop, std::deque<std::latch>& have_read) {
  const SignalPtr signal = Signal::make(loop);
  Waiter waiter;
  for (unsigned seen = 0; seen < have_read.size(); have_read[seen++].count_down()) {
    while (news.await_later_than(seen, waiter, loop, *signal)) {
      const Error error = co_await signal->wait(now() + std::chrono::seconds(30));
      EXPECT_EQ(error, Error::none);
    }
  }
}

TEST(WaitersOnManyLoops, MissNoNews) {
  constexpr std::size_t kTasksPerLoop = 2 * Waiters::kBatch + 1;
  std::array<Loop, 3> loops;
  News news;
  std::deque<std::latch> have_read;
  while (have_read.size() < 20) have_read.emplace_back(loops.size() * kTasksPerLoop);
  std::vector<std::jthread> threads;
  threads.reserve(loops.size());
  for (Loop& loop : loops) {
    threads.emplace_back([&] {
      for (std::size_t task = 0; task < kTasksPerLoop; ++task) spawn(read_editions(news, loop, have_read));
      loop.run();
    });
  }
  for (const std::latch& all : have_read) {
    {
      const std::lock_guard lock(news.mutex);
      ++news.edition;
      news.waiters.wake();
    }
    all.wait();
  }
  for (Loop& loop : loops) loop.post([&loop] { loop.shut_down(); });
}

}  // namespace
}  // namespace ringcast::net
