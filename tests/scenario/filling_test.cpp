// Filling in the quiet hours.
#include <chrono>
#include <ctime>

#include "scenario/harness/flash.h"
#include "scenario/harness/tools.h"

namespace {

constexpr std::size_t kEpisodeSegments = 10;
constexpr std::size_t kEpisodeSegmentBytes = 200'000;

// The setting for a window between these two times from now.
std::string fill_between(int opens_in, int closes_in, const std::string& rate = "1Gbit") {
  std::string times;
  for (const int seconds : {opens_in, closes_in}) {
    const std::time_t when = std::time(nullptr) + seconds;
    std::tm local{};
    std::array<char, 16> text{};
    EXPECT_GT(std::strftime(text.data(), text.size(), "%H:%M:%S", localtime_r(&when, &local)), 0);
    times += (times.empty() ? "" : "-") + std::string(text.data());
  }
  return "fill: {window: \"" + times + "\", rate: " + rate;
}

class Filling : public testing::Test {
 protected:
  Filling() {
    origin_.put("*", {kEpisodeSegmentBytes});
    for (const std::string episode : {"/show/e1/", "/show/e2/", "/other/"}) {
      origin_.on(episode + "a.m3u8", [](Visit& visit) {
        std::string playlist = "#EXTM3U\n#EXT-X-TARGETDURATION:2\n";
        for (std::size_t i = 0; i < kEpisodeSegments; ++i)
          playlist += "#EXTINF:2,\n" + std::to_string(i) + ".ts\n";
        visit.reply(200, {{"Cache-Control", "max-age=600"}}, playlist + "#EXT-X-ENDLIST\n");
      });
    }
  }

  [[nodiscard]] std::string yaml(const std::string& fill) const {
    return fill + ", queue: " + scratch_ / "queue" + "}\nlimits: {read_ahead_fills: 0}\n" +
           one_site(origin_, "key: {ignore_query: token}");
  }
  static void watch(const Proxy& proxy, const std::string& episode, const std::string& viewer,
                    std::size_t segments) {
    const Headers headers{{"User-Agent", viewer}, {"Cookie", "who=" + viewer}};
    proxy.get(episode + "a.m3u8?token=" + viewer, headers);
    for (std::size_t i = 0; i < segments; ++i) proxy.get(episode + std::to_string(i) + ".ts", headers);
  }
  std::vector<Message> filled() {
    std::vector<Message> requests = origin_.requests();
    std::erase_if(requests, [](const Message& each) { return !each.has("Sec-Purpose"); });
    return requests;
  }
  static bool has_filled(const Proxy& proxy, std::size_t bytes) {
    return proxy.reaches("offpeak_bytes_total", static_cast<double>(bytes));
  }

  Origin origin_;
  Scratch scratch_;
};

TEST_F(Filling, FetchesTheRestOfAPopularTitleAndTheNextEpisodeWithNobodysCredentials) {
  const Proxy proxy(yaml(fill_between(3600, 7200)));
  watch(proxy, "/show/e1/", "ann", kEpisodeSegments);
  watch(proxy, "/show/e1/", "bo", kEpisodeSegments);
  watch(proxy, "/other/", "ann", 2);
  watch(proxy, "/other/", "bo", 1);
  EXPECT_EQ(jq(proxy.admin("/status").body, ".fill.open"), "false");
  EXPECT_TRUE(filled().empty());

  ASSERT_EQ(proxy.reload(yaml(fill_between(-60, 3600))).status, 0);
  ASSERT_TRUE(has_filled(proxy, (2 * kEpisodeSegments - 2) * kEpisodeSegmentBytes))
      << proxy.metric("offpeak_bytes_total") << " bytes in " << filled().size() << " requests";
  for (const Message& request : filled()) {
    EXPECT_FALSE(request.has("Cookie"));
    EXPECT_THAT(request.target, Not(HasSubstr("token")));
  }
  for (const std::string target : {"/show/e2/0.ts", "/show/e2/9.ts", "/other/9.ts"})
    EXPECT_TRUE(proxy.get(target).is_hit()) << target;
}

TEST_F(Filling, BeginsAndEndsWithItsWindowAndKeepsToItsRate) {
  using namespace std::chrono;
  std::mutex mutex;
  std::vector<system_clock::time_point> times;
  origin_.on("/film.mp4", [&](Visit& visit) {
    {
      const std::lock_guard lock(mutex);
      times.push_back(system_clock::now());
    }
    visit.serve({.size = 200 * kMiB});
  });
  const Proxy proxy(yaml(fill_between(3600, 7200)));
  EXPECT_EQ(proxy.command({"warm", "--queue", "http://video.test/film.mp4"}).status, 0);
  const auto earliest = floor<seconds>(system_clock::now()) + 2s;
  ASSERT_EQ(proxy.reload(yaml(fill_between(2, 6, "40Mbit"))).status, 0);
  const auto is_open = [&] { return jq(proxy.admin("/status").body, ".fill.open") == "true"; };
  ASSERT_TRUE(eventually(is_open));
  ASSERT_TRUE(eventually([&] { return !is_open(); }));
  ASSERT_TRUE(proxy.reaches("fills_active", 0));

  // Four seconds' worth, and the steps that a rate can't see coming.
  EXPECT_GT(origin_.body_bytes(), 0);
  EXPECT_LE(origin_.body_bytes(), 4 * 5'000'000 + 3 * kMiB);
  EXPECT_EQ(proxy.metric("offpeak_queued_titles"), 1);
  const std::lock_guard lock(mutex);
  EXPECT_GE(times.front(), earliest);
  EXPECT_LT(times.back(), earliest + 6s);
}

TEST_F(Filling, TheQueueOutlastsAKillAndWhatFlashHasIsNotFetchedAgain) {
  const FlashFile flash;
  const Asset film = origin_.put("/film.mp4", {40 * kMiB + 5, 2});
  {
    Proxy proxy(yaml(fill_between(3600, 7200)), flash.flags());
    proxy.get_range("/film.mp4", "0-" + std::to_string(30 * kMiB - 1));
    ASSERT_TRUE(flash_settles(proxy));
    for (const std::string target : {"/film.mp4", "/other/a.m3u8", "/film.mp4"})
      EXPECT_EQ(proxy.command({"warm", "--queue", "http://video.test" + target}).status, 0);
    proxy.kill();
  }
  const Proxy proxy(yaml(fill_between(-60, 3600)), flash.flags());
  ASSERT_TRUE(has_filled(proxy, 10 * kMiB + 5 + kEpisodeSegments * kEpisodeSegmentBytes));
  ASSERT_TRUE(proxy.reaches("offpeak_queued_titles", 0));
  const std::size_t requests = origin_.count();
  EXPECT_TRUE(delivers(proxy.get("/film.mp4"), 200, film.bytes()));
  EXPECT_EQ(origin_.count(), requests);
  EXPECT_TRUE(eventually([&] { return read_file(scratch_ / "queue") == "ringcast-fill-queue 1\n"; }));
}

TEST_F(Filling, StopsWhileFlashIsShortOfItsWriteBudget) {
  const FlashFile flash("64MiB");
  origin_.put("/film.mp4", {200 * kMiB, 2});
  const Proxy proxy(yaml(fill_between(-60, 4, "400Mbit")), flash.flags({"--flash-write-budget", "0.5dwpd"}));
  EXPECT_EQ(proxy.command({"warm", "--queue", "http://video.test/film.mp4"}).status, 0);
  ASSERT_TRUE(eventually([&] { return jq(proxy.admin("/status").body, ".fill.open") == "false"; }));
  EXPECT_LT(origin_.body_bytes(), 64 * kMiB);
  EXPECT_EQ(proxy.metric("offpeak_queued_titles"), 1);
}

TEST_F(Filling, WhatCannotWorkIsRefusedWithItsCause) {
  const auto queueing_under = [&](const std::string& settings) {
    return Proxy(settings + one_site(origin_)).command({"warm", "--queue", "http://video.test/a.mp4"}).output;
  };
  EXPECT_THAT(queueing_under(""), HasSubstr("needs the settings fill.window and fill.rate"));
  EXPECT_THAT(queueing_under(fill_between(1, 2) + "}\n"), HasSubstr("set fill.queue"));
  EXPECT_THAT(queueing_under(fill_between(1, 2) + ", queue: " + scratch_ / "none/queue" + "}\n"),
              HasSubstr("cannot save the queue"));
  const auto checked = [&](const std::string& settings) {
    return run_ringcast({"check", "--config", scratch_.write("a.yaml", settings + one_site(origin_))}).output;
  };
  EXPECT_THAT(checked("fill: {window: 01:00-07:00}\n"), HasSubstr("needs fill.rate"));
  EXPECT_THAT(checked("fill: {window: 1am-7am, rate: 1Gbit}\n"), HasSubstr("such as 01:00-07:00"));
}

}  // namespace
