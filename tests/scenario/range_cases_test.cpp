// Ranges as real origins answer them, and as real players ask for them.
#include <deque>

#include "scenario/harness/proxy.h"

namespace {

class RangeCases : public testing::Test {
 protected:
  // Each is a first byte and the byte after the last.
  using Spans = std::vector<std::pair<std::size_t, std::size_t>>;

  static Headers range_of(const Spans& spans) {
    std::string field;
    for (const auto& [begin, end] : spans)
      field += (field.empty() ? "bytes=" : ",") + std::to_string(begin) + "-" + std::to_string(end - 1);
    return {{"Range", field}};
  }

  static Spans spaced(std::size_t count, std::size_t step, std::size_t size) {
    Spans spans;
    spans.reserve(count);
    for (std::size_t i = 0; i < count; ++i) spans.emplace_back(i * step, i * step + size);
    return spans;
  }

  // The first and last byte that a Range or a Content-Range names, as a span.
  static Spans::value_type span_in(const std::string& field) {
    return {std::stoull(field.substr(6)), std::stoull(field.substr(field.find('-') + 1)) + 1};
  }

  // Whether the response has these bytes, each where it says: in the whole, in one part or in several.
  static testing::AssertionResult covers(const Message& response, const Asset& asset, const Spans& wanted) {
    const std::string& body = response.body;
    Spans parts;
    if (response.status == 206 && response["Content-Type"].starts_with("multipart/")) {
      for (std::size_t at = 0; (at = body.find("Content-Range: ", at)) != std::string::npos;) {
        const auto [begin, end] = parts.emplace_back(span_in(body.substr(at + 15, 60)));
        at = body.find("\r\n\r\n", at) + 4;
        if (auto same = same_bytes(body.substr(at, end - begin), asset.bytes(begin, end)); !same) return same;
      }
    } else if (response.status / 100 == 2 && response.has("Content-Range")) {
      const auto [begin, end] = parts.emplace_back(span_in(response["Content-Range"]));
      if (auto same = delivers(response, response.status, asset.bytes(begin, end)); !same) return same;
    } else {
      return delivers(response, 200, asset.bytes());
    }
    for (const auto& span : wanted) {
      const auto holds = [&](const auto& part) {
        return part.first <= span.first && span.second <= part.second;
      };
      if (std::ranges::none_of(parts, holds))
        return testing::AssertionFailure() << "no part at " << span.first;
    }
    return testing::AssertionResult(response.complete);
  }

  // A file that an encoder is appending to. Its ETag changes with its size, as nginx's does.
  static Asset grown_to(std::size_t size) {
    return {.size = size, .headers = {{"ETag", "\"" + std::to_string(size) + "\""}}, .etag = false};
  }

  Origin origin_;
};

class HalfReadSlots : public RangeCases, public testing::WithParamInterface<const char*> {};

// Each viewer has a file of its own, so a slot that is fetched twice shows as bytes beyond the files' size.
TEST_P(HalfReadSlots, AreKeptUntilTheirViewerHasReadTheRest) {
  constexpr std::size_t kViewers = 28;
  constexpr std::size_t kRange = 43'750;  // To a slot of 64 KiB as 700,000 bytes are to 1 MiB.
  constexpr std::size_t kRanges = 36;
  const Asset film = origin_.put("*", {kRanges * kRange});
  const Proxy proxy("ram: 8MiB\nslot_size: 64KiB\n" + one_site(origin_), {"--policy", GetParam()});
  Wire wire = proxy.connect();
  const auto read = [&](const std::string& path, std::size_t viewer, std::size_t number) {
    Headers headers = range_of({{number * kRange, (number + 1) * kRange}});
    headers.emplace_back("User-Agent", "player " + std::to_string(viewer));
    wire.request(path, headers);
    return delivers(wire.read_response(), 206, film.bytes(number * kRange, (number + 1) * kRange));
  };
  // Popular files fill RAM first, so that the buffers have rivals.
  for (std::size_t view = 0; view < 18; ++view) {
    for (std::size_t number = 0; number < kRanges; ++number)
      ASSERT_TRUE(read("/popular/" + std::string(1 + view % 6, 'p') + ".mp4", kViewers + view, number));
  }
  ASSERT_TRUE(proxy.reaches("fills_active", 0));
  const std::size_t before = origin_.body_bytes();
  for (std::size_t tick = 0; tick < kRanges + 3; ++tick) {
    for (std::size_t viewer = 0; viewer < kViewers; ++viewer) {
      if (tick < viewer % 4 || tick - viewer % 4 >= kRanges) continue;
      ASSERT_TRUE(read("/" + std::string(1 + viewer, 'f') + ".mp4", viewer, tick - viewer % 4));
    }
  }
  EXPECT_LE(origin_.body_bytes() - before, kViewers * film.size * 102 / 100);
}

INSTANTIATE_TEST_SUITE_P(Policies, HalfReadSlots,
                         testing::Values("ring", "mcc", "partial", "partial-hit", "pop", "lru", "lfu", "gdsp",
                                         "lsb", "s3fifo"));

TEST_F(RangeCases, AppendedRangesOfAGrowingFileCostAtMostTwiceTheirBytes) {
  const Proxy proxy(one_site(origin_, "lifetimes: [{default: 7d}]"));
  for (const std::string validator : {"etag", "date", "none"}) {
    const std::string path = "/" + validator + ".ts";
    const std::size_t before = origin_.body_bytes();
    for (const auto& [begin, end] : spaced(30, 100'000, 100'000)) {
      Asset file = grown_to(end);
      const std::string date = "Mon, 01 Jan 2024 00:00:" + std::to_string(10 + begin / 100'000) + " GMT";
      if (validator == "date") file.headers = {{"Last-Modified", date}};
      if (validator == "none") file.headers = {};
      origin_.put(path, file);
      ASSERT_TRUE(delivers(proxy.get(path, range_of({{begin, end}})), 206, file.bytes(begin, end))) << path;
    }
    EXPECT_LE(origin_.body_bytes() - before, 2 * 30 * 100'000) << path;
  }
}

TEST_F(RangeCases, ARangeThatStraddlesTheStoredLengthGetsWhatHasBeenAppended) {
  const Proxy proxy(one_site(origin_, "lifetimes: [{default: 7d}]"));
  for (const std::size_t stored : {std::size_t{300'000}, kMiB, 2 * kMiB - 10}) {
    const std::string path = "/" + std::to_string(stored) + ".mp4";
    const Asset shorter = origin_.put(path, grown_to(stored));
    ASSERT_TRUE(delivers(proxy.get(path), 200, shorter.bytes()));
    Asset file = origin_.put(path, grown_to(stored + 100'000));
    EXPECT_TRUE(delivers(proxy.get(path, range_of({{stored - 5000, stored + 5000}})), 206,
                         file.bytes(stored - 5000, stored + 5000)));
    file = origin_.put(path, grown_to(stored + 200'000));
    EXPECT_TRUE(delivers(proxy.get_range(path, std::to_string(stored + 100'000) + "-"), 206,
                         file.bytes(stored + 100'000)));
    EXPECT_EQ(proxy.get_range(path, std::to_string(file.size) + "-").status, 416);
  }
}

TEST_F(RangeCases, ViewersOfOneAppendedRangeShareOneFetch) {
  const Proxy proxy(one_site(origin_, "lifetimes: [{default: 7d}], read_ahead: false"));
  origin_.put("/live.ts", grown_to(100'000));
  ASSERT_EQ(proxy.get_range("/live.ts", "0-99999").status, 206);
  const Asset file = grown_to(200'000);
  const Gate gate;
  origin_.on("/live.ts", [file, wait = gate.waiter()](Visit& visit) {
    wait();
    visit.serve(file);
  });
  std::deque<Wire> viewers;
  while (viewers.size() < 6) viewers.push_back(proxy.ask("/live.ts", range_of({{100'000, 200'000}})));
  EXPECT_TRUE(proxy.reaches("waiting_requests", 6));
  gate.open();
  for (Wire& viewer : viewers) ASSERT_TRUE(delivers(viewer.read_response(), 206, file.bytes(100'000)));
  // One byte to learn the new length, and then the range.
  EXPECT_EQ(origin_.count(), 3);
  EXPECT_EQ(origin_.body_bytes(), 200'001);
}

TEST_F(RangeCases, AStoredFileAnswersARangeThatOvershootsWhateverItsOriginDoes) {
  const Proxy proxy(one_site(origin_, "key: {ignore_query: sig}"));
  const Asset file = origin_.put("/a.mp4", {500'000});
  for (int i = 0; i < 3; ++i)
    EXPECT_TRUE(delivers(proxy.get_range("/a.mp4", "0-1048575"), 206, file.bytes()));
  EXPECT_EQ(origin_.count(), 1);
  const Gate never;
  origin_.on("/a.mp4", [wait = never.waiter()](Visit& visit) {
    visit.request.target.ends_with("expired") ? visit.reply(410, {}, "") : wait();
  });
  for (const std::string target : {"/a.mp4?sig=expired", "/a.mp4"})
    EXPECT_TRUE(delivers(proxy.get_range(target, "400000-799999"), 206, file.bytes(400'000))) << target;
}

TEST_F(RangeCases, AWidenedRangeThatTheOriginRefusesIsAskedAgainAsTheClientDid) {
  const Proxy proxy(origin_);
  const std::vector<std::array<std::size_t, 3>> cases = {{500'000, 0, 2},
                                                         {500'000, 499'000, 500'000},
                                                         {2'500'000, 2'200'000, 2'300'000},
                                                         {1'500'000, 0, 1'500'000}};
  for (const auto& [size, begin, end] : cases) {
    const Asset file{size};
    origin_.on("*", [file](Visit& visit) {
      const std::string range = visit.request["Range"];
      const bool ends_past = !range.empty() && !range.ends_with('-') && span_in(range).second > file.size;
      ends_past ? visit.reply(416, {}, "") : visit.serve(file);
    });
    const std::string path = "/" + std::to_string(origin_.count()) + ".mp4";
    for (int viewer = 0; viewer < 2; ++viewer)
      EXPECT_TRUE(delivers(proxy.get(path, range_of({{begin, end}})), 206, file.bytes(begin, end))) << size;
    EXPECT_TRUE(delivers(proxy.get(path), 200, file.bytes()));
    EXPECT_EQ(proxy.get(path + "?cold", range_of({{size, size + 10}})).status, 416);
  }
}

TEST_F(RangeCases, TheEndOfAFileCostsLittleWhereOnlyClosedRangesWorkAndETagsHaveNoQuotes) {
  for (const bool has_date : {true, false}) {
    Asset blob{.size = 96 * kMiB, .etag = false};
    blob.headers.emplace_back("ETag", "0x8DC1A2B3C4D5E6F");
    if (has_date) blob.headers.emplace_back("Last-Modified", kLongAgo);
    Origin origin;
    origin.on("*", [blob](Visit& visit) {
      Asset served = blob;
      served.ranges = !visit.request["Range"].ends_with('-');
      visit.serve(served);
    });
    const Proxy proxy(origin);
    // A player reads the start of an MP4, and then seeks to its end for the index.
    ASSERT_TRUE(delivers(proxy.get_range("/begun.mp4", "0-99"), 206, blob.bytes(0, 100)));
    for (const std::string path : {"/cold.mp4", "/begun.mp4"}) {
      const std::size_t before = origin.body_bytes();
      EXPECT_TRUE(
          delivers(proxy.get_range(path, std::to_string(90 * kMiB) + "-"), 206, blob.bytes(90 * kMiB)));
      ASSERT_TRUE(eventually([&] { return origin.busy() == 0; }));
      EXPECT_LT(origin.body_bytes() - before, 16 * kMiB) << path << (has_date ? " with a date" : "");
    }
  }
}

TEST_F(RangeCases, AnyNumberOfRangesThatCanBeSatisfiedIs) {
  const Proxy proxy(origin_);
  const Asset file = origin_.put("*", {3 * kMiB});
  Spans backwards = spaced(200, 15'000, 100);
  std::ranges::reverse(backwards);
  for (const Spans& spans : {spaced(200, 15'000, 100), backwards, spaced(65, 10, 2), spaced(1000, 3000, 1),
                             spaced(200, 50, 100)}) {
    const std::string path = "/" + std::to_string(origin_.count()) + ".pdf";
    EXPECT_TRUE(covers(proxy.get(path, range_of(spans)), file, spans)) << "cold";
    EXPECT_TRUE(covers(proxy.get(path, range_of(spans)), file, spans)) << "warm";
  }
  EXPECT_TRUE(covers(proxy.get("/some", range_of(spaced(200, kMiB, 10))), file, spaced(3, kMiB, 10)));
}

TEST_F(RangeCases, DistantColdRangesAreFetchedSideBySide) {
  const Proxy proxy(origin_);
  const Asset file{256 * kMiB};
  const Gate gate;
  // The first answer gives the length and the version, which the other fetches may need.
  origin_.on("*", [file, wait = gate.waiter()](Visit& visit) {
    if (visit.number > 1) wait();
    visit.serve(file);
  });
  const Spans spans = spaced(32, 8 * kMiB, 1000);
  Wire viewer = proxy.ask("/film.mp4", range_of(spans));
  ASSERT_TRUE(eventually([&] { return origin_.count() > 8 && origin_.busy() >= 8; })) << origin_.busy();
  gate.open();
  EXPECT_TRUE(covers(viewer.read_response(), file, spans));
  EXPECT_LE(origin_.body_bytes(), 34 * kMiB);
}

TEST_F(RangeCases, SlotsWithNoValidatorAreJoinedByLengthWhereTheSiteSaysSo) {
  const Proxy proxy(one_site(origin_, "versions: length, read_ahead: false"));
  const Asset film = origin_.put("/film.mp4", {.size = 48 * kMiB, .etag = false});
  for (const bool is_second : {false, true}) {
    for (const auto& [begin, end] : spaced(6, 2 * kMiB, 2 * kMiB)) {
      const Message response = proxy.get("/film.mp4", range_of({{begin, end}}));
      EXPECT_TRUE(delivers(response, 206, film.bytes(begin, end)));
      EXPECT_EQ(response.is_hit(), is_second);
    }
    ASSERT_TRUE(proxy.reaches("fills_active", 0));
    EXPECT_EQ(origin_.body_bytes(), 12 * kMiB);
  }
  const Asset recut = origin_.put("/film.mp4", {.size = 47 * kMiB, .seed = 2, .etag = false});
  for (const std::size_t begin : {20 * kMiB, 2 * kMiB}) {
    EXPECT_TRUE(delivers(proxy.get("/film.mp4", range_of({{begin, begin + 99}})), 206,
                         recut.bytes(begin, begin + 99)));
  }
}

TEST_F(RangeCases, ADownloadOutlivesItsSignedLinkThoughSlotsInTheMiddleAreCached) {
  const Asset film{48 * kMiB};
  const std::string bytes = film.bytes();
  const std::vector<std::pair<std::vector<std::size_t>, Headers>> cases = {
      {{30}, {}}, {{20, 30, 40}, {{"Range", "bytes=0-"}}}, {{0, 30}, {}}};
  for (const auto& [cached_slots, headers] : cases) {
    std::atomic<bool> has_expired = false;
    Origin origin;
    origin.on("*", [&](Visit& visit) { has_expired ? visit.reply(403, {}, "expired") : visit.serve(film); });
    const Proxy proxy(one_site(origin, "key: {ignore_query: [expires, signature]}"));
    for (const std::size_t slot : cached_slots)
      ASSERT_EQ(proxy.get("/f.mp4?expires=1&signature=a", range_of({{slot * kMiB, slot * kMiB + 9}})).status,
                206);
    ASSERT_TRUE(proxy.reaches("fills_active", 0));
    Wire viewer = proxy.ask("/f.mp4?expires=2&signature=b", headers, 65536);
    Message response = viewer.read_head();
    viewer.read_body(response, 2 * kMiB);
    has_expired = true;
    viewer.read_body(response);
    EXPECT_TRUE(delivers(response, headers.empty() ? 200 : 206, bytes)) << cached_slots.size();
  }
}

TEST_F(RangeCases, APartThatComesWithA200IsNeverStoredAsTheWhole) {
  const Proxy proxy(origin_);
  const Asset film{3 * kMiB};
  origin_.on("*", [film](Visit& visit) {
    const std::string range = visit.request["Range"];
    if (range.empty()) return visit.serve(film);
    const std::size_t begin = std::stoull(range.substr(6));
    const std::size_t end = range.ends_with('-') ? film.size : std::min(film.size, span_in(range).second);
    const std::string total = visit.request.target.starts_with("/star") ? "*" : std::to_string(film.size);
    Headers headers = film.headers;
    headers.emplace_back("ETag", "\"v1\"");
    headers.emplace_back("Content-Range",
                         "bytes " + std::to_string(begin) + "-" + std::to_string(end - 1) + "/" + total);
    if (!visit.request.target.starts_with("/chunked"))
      return visit.reply(200, headers, film.bytes(begin, end));
    headers.emplace_back("Transfer-Encoding", "chunked");
    visit.head(200, headers);
    visit.chunk(film.bytes(begin, end));
    visit.chunk("");
  });
  for (const std::string kind : {"/sized", "/chunked", "/star"}) {
    for (const std::size_t begin : {std::size_t{0}, kMiB + 5}) {
      const std::string path = kind + std::to_string(begin) + ".mp4";
      const Spans part{{begin, begin + 100}};
      EXPECT_TRUE(covers(proxy.get(path, range_of(part)), film, part)) << path;
      const Message next = proxy.get(path);
      EXPECT_TRUE(delivers(next, 200, film.bytes())) << path;
      EXPECT_FALSE(next.has("Content-Range")) << path;
    }
  }
}

}  // namespace
