// Purges, metrics, logs and stopping.
#include <fcntl.h>
#include <sys/stat.h>

#include <csignal>

#include "scenario/harness/proxy.h"

namespace {

class Operating : public testing::Test {
 protected:
  [[nodiscard]] Finished purge(Words arguments) const {
    arguments.insert(arguments.begin(), "purge");
    return proxy_.command(arguments);
  }

  Origin origin_;
  Proxy proxy_{origin_};
};

TEST_F(Operating, APurgeTakesEverySlotAndVariant) {
  origin_.put("*", {5 * kMiB, 1, {{"Cache-Control", "max-age=60"}, {"Vary", "Origin"}}});
  for (const std::string site : {"a", "b"})
    proxy_.get("/t/1?v=1", {{"Origin", site}, {"Range", "bytes=2097152-4194303"}});
  proxy_.get("/t/2");
  proxy_.get("/u");
  EXPECT_EQ(purge({"http://video.test/t/1?v=1"}).output, "{\"purged\":2}\n");
  EXPECT_TRUE(proxy_.reaches("ram_slots", 10));
  EXPECT_EQ(purge({"--prefix", "http://video.test/t/"}).output, "{\"purged\":1}\n");
  EXPECT_TRUE(proxy_.get("/u").is_hit());
  EXPECT_EQ(purge({"--prefix", "http://video.test"}).status, 0);
  EXPECT_TRUE(proxy_.reaches("ram_used_bytes{use=\"slots\"}", 0));
  EXPECT_TRUE(proxy_.reaches("ram_used_bytes{use=\"metadata\"}", 0));
  EXPECT_EQ(purge({"video.test/u"}).status, 2);
}

TEST_F(Operating, AFillCannotBringBackWhatWasPurged) {
  for (const bool before_the_head : {true, false}) {
    const Gate gate;
    const Asset old{3 * kMiB, 1};
    origin_.on("/a", [=, wait = gate.waiter()](Visit& visit) {
      if (before_the_head) wait();
      visit.head(200, {{"Cache-Control", "max-age=60"}, {"ETag", "\"v1\""}, {"Content-Length", "3145728"}});
      visit.body(old.bytes(0, 1'500'000));
      wait();
      visit.body(old.bytes(1'500'000));
    });
    Wire viewer = proxy_.ask("/a");
    ASSERT_TRUE(eventually([&] { return origin_.busy() == 1; }));
    ASSERT_TRUE(proxy_.reaches("ram_slots", before_the_head ? 0 : 1));
    ASSERT_EQ(purge({"http://video.test/a"}).status, 0);
    gate.open();
    EXPECT_TRUE(delivers(viewer.read_response(), 200, old.bytes()));
    ASSERT_TRUE(proxy_.reaches("fills_active", 0));
    EXPECT_TRUE(proxy_.reaches("ram_slots", 0));
    EXPECT_EQ(proxy_.metric("objects"), 0);
  }
}

TEST_F(Operating, APartialHitIsNotCalledAHitAndBytesAreCountedByTheirSource) {
  origin_.put("/a", {3 * kMiB});
  proxy_.get_range("/a", "0-1048575");
  EXPECT_THAT(proxy_.get("/a")["Cache-Status"], testing::StartsWith("ringcast; fwd=partial"));
  EXPECT_TRUE(proxy_.get("/a").is_hit());
  ASSERT_TRUE(proxy_.reaches("requests_total{result=\"hit\"}", 1));
  EXPECT_EQ(proxy_.metric("requests_total{result=\"miss\"}"), 1);
  EXPECT_EQ(proxy_.metric("requests_total{result=\"partial\"}"), 1);
  EXPECT_EQ(proxy_.metric("sent_bytes_total{source=\"origin\"}"), 3 * kMiB);
  EXPECT_EQ(proxy_.metric("sent_bytes_total{source=\"ram\"}"), 4 * kMiB);
  EXPECT_EQ(proxy_.metric("origin_bytes_total"), origin_.body_bytes());
  EXPECT_EQ(proxy_.metric("origin_requests_total"), origin_.count());
  EXPECT_EQ(proxy_.metric("first_byte_seconds_count"), 3);
  EXPECT_EQ(proxy_.metric("ram_used_bytes{use=\"slots\"}"), 3 * kMiB);
  EXPECT_TRUE(proxy_.reaches("fills_total{end=\"done\"}", 2));
}

TEST_F(Operating, TheLeastRecentlyUsedSlotsGoFirst) {
  const Proxy proxy(origin_, {"--ram", "4MiB", "--policy", "lru"});
  origin_.put("*", {100'000});
  for (int i = 0; i < 100; ++i) {
    proxy.get("/" + std::to_string(i));
    EXPECT_EQ(proxy.get("/favourite").is_hit(), i > 0);
  }
  EXPECT_GE(proxy.metric("objects"), 0.9 * 4 * kMiB / 100'000);
  EXPECT_TRUE(proxy.get("/80").is_hit());
  EXPECT_FALSE(proxy.get("/50").is_hit());
}

TEST_F(Operating, TheAccessLogHasOneJsonLineForEachRequest) {
  const Scratch scratch;
  origin_.put("*", {5000});
  const Proxy proxy(origin_, {"--access-log", scratch / "access.log", "--threads", "1"});
  proxy.get("/a\"b\\\xFF", {{"User-Agent", "caf\xC3\xA9\t\"}"}, {"Range", "bytes=100-199"}});
  std::ignore = proxy.raw("nonsense\r\n\r\n");
  ASSERT_TRUE(eventually([&] { return std::ranges::count(read_file(scratch / "access.log"), '\n') == 2; }));
  const Finished parsed =
      run({"jq", "-c", "[.v, .target, .user_agent, .status, .result, .offset, .size, .from_origin]",
           scratch / "access.log"});
  EXPECT_EQ(parsed.output,
            "[1,\"/a\\\"b\\\\\xC3\xBF\",\"caf\xC3\xA9\\t\\\"}\",206,\"miss\",100,5000,100]\n"
            "[1,\"\",\"\",400,\"error\",null,null,null]\n");
}

TEST_F(Operating, AnAccessLogThatCannotBeWrittenHoldsUpNobody) {
  const Scratch scratch;
  ASSERT_EQ(mkfifo((scratch / "pipe").c_str(), 0600), 0);
  const int unread = open((scratch / "pipe").c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC);
  origin_.put("/a", {10});
  const Proxy proxy(origin_, {"--access-log", scratch / "pipe"});
  Wire wire = proxy.connect();
  for (int i = 0; i < 1000; ++i) {
    wire.request("/a", {{"User-Agent", std::string(20'000, 'x')}});
    ASSERT_EQ(wire.read_response().status, 200);
  }
  EXPECT_GT(proxy.metric("access_log_dropped_batches_total"), 0);
  close(unread);
}

TEST_F(Operating, SigtermLetsResponsesFinishAndThenExits) {
  const Asset asset = origin_.put("/a", {32 * kMiB});
  Wire idle = proxy_.ask("/missing");
  idle.read_response();
  Wire busy = proxy_.ask("/a", {}, 65536);
  Message response = busy.read_head();
  EXPECT_EQ(proxy_.admin("/readyz").status, 200);

  proxy_.process().signal(SIGTERM);
  EXPECT_TRUE(idle.ends());
  EXPECT_EQ(proxy_.admin("/readyz").status, 503);
  EXPECT_EQ(proxy_.admin("/capacity").status, 503);
  EXPECT_EQ(proxy_.admin("/healthz").status, 200);
  EXPECT_THROW(std::ignore = proxy_.connect(), std::system_error);
  busy.read_body(response);
  EXPECT_TRUE(delivers(response, 200, asset.bytes()));
  EXPECT_EQ(proxy_.process().wait(), 0);
}

TEST_F(Operating, ADrainHasALimit) {
  Proxy proxy("timeouts: {drain: 100ms}\n" + one_site(origin_));
  origin_.put("/a", {32 * kMiB});
  Wire stalled = proxy.ask("/a", {}, 4096);
  stalled.read_head();
  proxy.process().signal(SIGTERM);
  EXPECT_EQ(proxy.process().wait(), 0);
  EXPECT_THAT(proxy.process().output(), HasSubstr("closing 1 connections"));
}

}  // namespace
