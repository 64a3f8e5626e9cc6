#include "core/fill/planner.h"

#include <gtest/gtest.h>

#include "core/base/text.h"

namespace ringcast::fill {
namespace {

TEST(FillWindow, IsReadAsPeopleWriteItAndMayRunThroughMidnight) {
  EXPECT_EQ(Window::parse("1:00 \xE2\x80\x93 07:00:30"), (Window{3600, 25'230}));
  for (const char* bad :
       {"", "01:00", "1-7", "01:00-01:00", "01:60-07:00", "24:01-07:00", "1:0-7:0", "01:00:-07:00"})
    EXPECT_FALSE(Window::parse(bad)) << bad;
  const Window night = Window::parse("23:00-05:00").value_or(Window{});
  for (const double hour : {-1.0, 23.0, 24.0, 52.9}) EXPECT_TRUE(night.contains(hour * 3600)) << hour;
  for (const double hour : {5.0, 12.0, 22.9}) EXPECT_FALSE(night.contains(hour * 3600)) << hour;
  EXPECT_TRUE(Window::parse("00:00-24:00").value_or(Window{}).contains(86'399));
  EXPECT_FALSE(Window{}.contains(0));
}

TEST(FillPlanner, PlansTheNextEpisodeInTheRenditionThatWasWatchedAndNoOneViewersUrl) {
  Planner planner;
  planner.count_start("http://a/show/e1.mpd", 1, 0);
  planner.count_finish("http://a/show/e1.mpd", 2);
  planner.count_start("http://a/secret/e1.mpd", 1, 0);
  planner.count_finish("http://a/secret/e1.mpd", 2);
  EXPECT_TRUE(planner.plan(1).empty());

  planner.count_start("http://a/show/e5.mpd", 2, 0);
  const std::vector<Prospect> plan = planner.plan(1);
  ASSERT_EQ(plan.size(), 3);
  const auto next = std::ranges::find(plan, "http://a/show/e2.mpd", &Prospect::url);
  ASSERT_NE(next, plan.end());
  EXPECT_GT(next->followers[2], 0);
  EXPECT_EQ(next->all_views(), next->followers[2]);
}

TEST(FillPlanner, BacksOffFromAHostWhoseTitlesAreNotWatchedAgain) {
  Planner planner;
  std::vector<Prospect> plan;
  std::uint64_t viewer = 0;
  for (int day = 0; day < 5; ++day) {
    for (int title = 0; title < 200; ++title) {
      for (int view = 0; view < 2; ++view) {
        planner.count_start(concat("http://news/", day, "/", title, ".mpd"), ++viewer, day * kDaySeconds);
        planner.count_start(concat("http://films/", title, ".mpd"), ++viewer, day * kDaySeconds);
      }
    }
    plan = planner.plan((day + 1) * kDaySeconds);
  }
  EXPECT_EQ(plan.size(), 200);
  for (const Prospect& each : plan) EXPECT_TRUE(each.url.starts_with("http://films/")) << each.url;
}

}  // namespace
}  // namespace ringcast::fill
