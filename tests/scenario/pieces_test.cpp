// Small ranges after a seek, which are fetched and kept apart from whole slots.
#include "scenario/harness/flash.h"

namespace {

struct Span {
  std::size_t begin;
  std::size_t end;

  [[nodiscard]] std::string text() const { return std::to_string(begin) + "-" + std::to_string(end - 1); }
};

class Pieces : public testing::Test {
 protected:
  static std::vector<Span> scattered(std::size_t count) {
    std::vector<Span> spans;
    spans.reserve(count);
    for (std::size_t i = 0; i < count; ++i) {
      const std::size_t begin = (1 + i * 37 % count) * kMiB - 50'000 + i * 7919 % 300'000;
      spans.push_back({begin, begin + 20'000 + i * 104'729 % 180'000});
    }
    return spans;
  }

  // The result is the bytes that were asked for.
  std::size_t read(const Proxy& proxy, const std::vector<Span>& spans) const {
    std::size_t bytes = 0;
    for (const Span& span : spans) {
      EXPECT_TRUE(delivers(proxy.get_range("/film.mp4", span.text()), 206, film_.bytes(span.begin, span.end)))
          << span.text();
      bytes += span.end - span.begin;
    }
    return bytes;
  }

  Origin origin_;
  Asset film_ = origin_.put("/film.mp4", {256 * kMiB});
};

TEST_F(Pieces, ScatteredRangesCostTheirOwnBytesAndThenAreHits) {
  const Proxy proxy(origin_);
  const std::size_t bytes = read(proxy, scattered(50));
  EXPECT_EQ(origin_.body_bytes(), bytes);
  read(proxy, scattered(50));
  const Span first = scattered(50).front();
  const Message within = proxy.get_range("/film.mp4", Span{first.begin + 5, first.end - 5}.text());
  EXPECT_TRUE(within.is_hit());
  EXPECT_TRUE(delivers(within, 206, film_.bytes(first.begin + 5, first.end - 5)));
  EXPECT_EQ(origin_.body_bytes(), bytes);
  EXPECT_THAT(proxy.command({"explain", "http://video.test/film.mp4"}).output, HasSubstr(first.text()));
  EXPECT_TRUE(delivers(proxy.get_range("/film.mp4", "0-4999999"), 206, film_.bytes(0, 5'000'000)));
}

TEST_F(Pieces, ReadingOnAfterASeekGrowsIntoWholeSlots) {
  const Proxy proxy(one_site(origin_, "read_ahead: false"));
  std::vector<Span> spans;
  spans.reserve(64);
  for (std::size_t i = 0; i < 64; ++i) spans.push_back({9 * kMiB + i * 65'536, 9 * kMiB + (i + 1) * 65'536});
  read(proxy, spans);
  EXPECT_EQ(origin_.count(), 5);
  EXPECT_EQ(origin_.body_bytes(), 4 * kMiB + 65'536);
}

TEST_F(Pieces, ManyTinyRangesOfOneSlotComeToFetchAllOfIt) {
  const Proxy proxy(origin_);
  for (std::size_t i = 0; i < 200; ++i)
    read(proxy, {{3 * kMiB + i * 77'777 % 1'000'000, 3 * kMiB + i * 77'777 % 1'000'000 + 500}});
  EXPECT_LT(origin_.count(), 30);
}

TEST_F(Pieces, ThoseWhoAskAtOnceShareOneFetch) {
  const Proxy proxy(origin_);
  read(proxy, {{kMiB, kMiB + 10}});
  const Gate gate;
  origin_.on("/film.mp4", [film = film_, wait = gate.waiter()](Visit& visit) {
    wait();
    visit.serve(film);
  });
  std::vector<Wire> viewers;
  viewers.reserve(8);
  for (int i = 0; i < 8; ++i) viewers.push_back(proxy.ask("/film.mp4", {{"Range", "bytes=7000000-7099999"}}));
  ASSERT_TRUE(proxy.reaches("waiting_requests", 8));
  gate.open();
  for (Wire& viewer : viewers)
    EXPECT_TRUE(delivers(viewer.read_response(), 206, film_.bytes(7'000'000, 7'100'000)));
  EXPECT_EQ(origin_.count(), 2);
}

TEST_F(Pieces, GoWithTheirVersionWhenItChangesOrIsPurged) {
  const Proxy proxy(origin_);
  read(proxy, scattered(5));
  film_ = origin_.put("/film.mp4", {256 * kMiB, 2});
  read(proxy, {{100 * kMiB, 100 * kMiB + 1000}});
  read(proxy, scattered(5));
  film_ = origin_.put("/film.mp4", {256 * kMiB, 3});
  EXPECT_EQ(proxy.command({"purge", "http://video.test/film.mp4"}).status, 0);
  read(proxy, scattered(5));
}

TEST_F(Pieces, AreServedFromFlashAfterARestartUntilTheyArePurged) {
  const FlashFile flash;
  std::size_t bytes = 0;
  {
    const Proxy proxy(origin_, flash.flags());
    bytes = read(proxy, scattered(240));
    ASSERT_TRUE(flash_settles(proxy));
  }
  const Proxy proxy(origin_, flash.flags());
  read(proxy, scattered(240));
  EXPECT_EQ(origin_.body_bytes(), bytes);
  film_ = origin_.put("/film.mp4", {256 * kMiB, 2});
  EXPECT_EQ(proxy.command({"purge", "http://video.test/film.mp4"}).status, 0);
  EXPECT_TRUE(proxy.reaches("flash_slots", 0));
  read(proxy, scattered(3));
}

TEST_F(Pieces, AnOriginWithNoRangesOrNoValidatorStillGivesTheRightBytes) {
  const Proxy proxy(origin_);
  for (const Asset& asset : {Asset{.size = 5 * kMiB, .seed = 4, .etag = false},
                             Asset{.size = 5 * kMiB, .seed = 5, .ranges = false}}) {
    const std::string path = "/" + std::to_string(asset.seed) + ".mp4";
    origin_.put(path, asset);
    for (int round = 0; round < 2; ++round) {
      const Message response = proxy.get_range(path, "3000000-3000999");
      EXPECT_TRUE(delivers(response, 206, asset.bytes(3'000'000, 3'001'000)));
      EXPECT_EQ(response.is_hit(), round == 1);
    }
  }
}

}  // namespace
