#include "net/io/loop.h"

#include <gtest/gtest.h>

#include <algorithm>

namespace ringcast::net {
namespace {

Task<> work_in_steps(Loop& loop, char name, std::string& order) {
  co_await loop.bulk_turn(Loop::Bulk::begins);
  order += name;
  for (int step = 0; step < 2; ++step) {
    co_await loop.bulk_turn(Loop::Bulk::continues);
    order += name;
  }
}

TEST(BulkWork, OneJobIsFinishedBeforeTheNextBegins) {
  Loop loop;
  std::string order;
  for (const char name : {'a', 'b', 'c'}) spawn(work_in_steps(loop, name, order));
  loop.shut_down();
  loop.run();
  EXPECT_EQ(order, "aaabbbccc");
}

TEST(BulkWork, NeitherItNorATaskThatIsAlwaysReadyStarvesTheOther) {
  Loop loop;
  std::string order;
  const std::function<void()> busy = [&] {
    if (order.empty() || order.back() != '.') order += '.';
    if (std::ranges::count(order, 'a') < 3) loop.post(busy);
  };
  spawn(work_in_steps(loop, 'a', order));
  loop.post(busy);
  loop.shut_down();
  loop.run();
  EXPECT_EQ(order, "a.a.a.");
}

Task<> sleep_after_steps(Loop& loop, int& posts) {
  for (int step = 0; step < 100; ++step) {
    co_await loop.bulk_turn(Loop::Bulk::continues);
    loop.post([&posts] { ++posts; });
  }
  co_await loop.sleep(Duration(1));
  ++posts;
  loop.shut_down();
}

TEST(BulkWork, TheLoopGoesOnAfterStepsThatPostWork) {
  Loop loop;
  int posts = 0;
  spawn(sleep_after_steps(loop, posts));
  loop.run();
  EXPECT_EQ(posts, 101);
}

}  // namespace
}  // namespace ringcast::net
