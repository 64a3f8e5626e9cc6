#include "property.h"
#include "scenario/harness/proxy.h"

namespace {

using std::to_string;

class Ranges : public testing::Test {
 protected:
  Origin origin_;
  Proxy proxy_{origin_};
};

struct Part {
  std::size_t begin;
  std::size_t end;

  [[nodiscard]] std::string spec() const { return to_string(begin) + "-" + to_string(end - 1); }
  [[nodiscard]] std::string content_range(std::size_t size) const {
    return "bytes " + spec() + "/" + to_string(size);
  }
};

testing::AssertionResult has_parts(const Message& response, const Asset& asset,
                                   const std::vector<Part>& parts) {
  if (parts.size() == 1) {
    if (response["Content-Range"] == parts[0].content_range(asset.size)) {
      return delivers(response, 206, asset.bytes(parts[0].begin, parts[0].end));
    }
    return testing::AssertionFailure() << response.first_line << " with " << response["Content-Range"];
  }
  const std::string type = response["Content-Type"];
  const std::string delimiter = "\r\n--" + type.substr(type.find("boundary=") + 9);
  std::string body;
  for (const Part& part : parts) {
    body += delimiter + "\r\nContent-Range: " + part.content_range(asset.size) + "\r\n\r\n" +
            asset.bytes(part.begin, part.end);
  }
  return delivers(response, 206, body + delimiter + "--\r\n");
}

TEST_F(Ranges, EveryFormIsTheSameColdAndWarm) {
  int serial = 0;
  for (const std::size_t size :
       {std::size_t{1}, std::size_t{2}, kMiB - 1, kMiB, kMiB + 1, 2 * kMiB - 1, 2 * kMiB, 2 * kMiB + 1}) {
    const Asset asset = origin_.put("*", {size});
    std::vector<std::pair<std::string, Part>> cases = {{"0-1", {0, 2}},
                                                       {"0-", {0, size}},
                                                       {"-1", {size - 1, size}},
                                                       {"-99999999", {0, size}},
                                                       {"0-99999999999999999999999", {0, size}}};
    for (const std::size_t edge : {size - 1, size, kMiB - 1, kMiB}) {
      cases.push_back({to_string(edge) + "-", {edge, size}});
      cases.push_back({to_string(edge) + "-" + to_string(edge + 1), {edge, edge + 2}});
      cases.push_back({"-" + to_string(edge), {size - std::min(edge, size), size}});
    }
    for (auto [range, part] : cases) {
      SCOPED_TRACE(range + " of " + to_string(size));
      part.end = std::min(part.end, size);
      const std::string path = "/" + to_string(++serial);
      const Message cold = proxy_.get_range(path, range);
      ASSERT_TRUE(delivers(proxy_.get(path), 200, asset.bytes()));
      for (const Message& response : {cold, proxy_.get_range(path, range)}) {
        if (part.begin < part.end) {
          EXPECT_TRUE(has_parts(response, asset, {part}));
        } else {
          EXPECT_EQ(response.status, 416);
          EXPECT_EQ(response["Content-Range"], "bytes */" + to_string(size));
        }
      }
    }
  }
}

TEST_F(Ranges, AMalformedRangeIsIgnored) {
  const Asset asset = origin_.put("*", {5000});
  int serial = 0;
  for (const std::string range :
       {"bytes=5-2", "bytes=", "bytes=a-b", "bytes=1-2,x", "items=0-1", "bytes=--1", "0-1"}) {
    const std::string path = "/" + to_string(++serial);
    for (int i = 0; i < 2; ++i)
      EXPECT_TRUE(delivers(proxy_.get(path, {{"Range", range}}), 200, asset.bytes())) << range;
  }
}

TEST_F(Ranges, SeveralRangesComeAsMultipartInTheOrderAsked) {
  for (const bool etag : {true, false}) {
    const std::string path = etag ? "/a" : "/b";
    const Asset asset = origin_.put(path, {.size = 8 * kMiB, .etag = etag});
    for (int i = 0; i < 2; ++i) {
      EXPECT_TRUE(has_parts(proxy_.get_range(path, "7000000-7000009, 5-9,99999999-, -3"), asset,
                            {{7000000, 7000010}, {5, 10}, {asset.size - 3, asset.size}}));
    }
    EXPECT_TRUE(has_parts(proxy_.get_range(path, "0-99,50-199,0-"), asset, {{0, asset.size}}));
  }
}

TEST_F(Ranges, PastTheLimitOnRangesTheWholeIsSent) {
  const Asset asset = origin_.put("/a", {5000});
  std::string ranges;
  std::vector<Part> parts;
  for (std::size_t i = 0; i < 1024; ++i) ranges += parts.emplace_back(Part{i * 3, i * 3 + 2}).spec() + ",";
  EXPECT_TRUE(has_parts(proxy_.get_range("/a", ranges), asset, parts));
  EXPECT_TRUE(delivers(proxy_.get_range("/a", ranges + "4000-4001"), 200, asset.bytes()));
}

TEST_F(Ranges, AFewBytesOfALargeFileCostThemselvesOnce) {
  const Asset asset = origin_.put("/a", {96 * kMiB});
  for (int i = 0; i < 2; ++i)
    EXPECT_TRUE(has_parts(proxy_.get_range("/a", "50000000-50000099"), asset, {{50000000, 50000100}}));
  ASSERT_TRUE(proxy_.reaches("fills_active", 0));
  EXPECT_EQ(origin_.count(), 1);
  EXPECT_EQ(origin_.body_bytes(), 100);
}

TEST_F(Ranges, APlayerThatStallsAndLeavesCostsLittle) {
  origin_.put("/a", {192 * kMiB});
  {
    Wire viewer = proxy_.ask("/a", {{"Range", "bytes=0-"}});
    Message response = viewer.read_head();
    viewer.read_body(response, 64 * kKiB);
    // The stall lasts until the origin's count has stood still for a hundred looks.
    std::size_t last = 0;
    int unchanged = 0;
    ASSERT_TRUE(eventually([&] {
      unchanged = std::exchange(last, origin_.body_bytes()) == last ? unchanged + 1 : 0;
      return unchanged == 100;
    }));
  }
  ASSERT_TRUE(eventually([&] { return origin_.busy() == 0; }));
  EXPECT_LE(origin_.body_bytes(), 32 * kMiB);
  EXPECT_TRUE(proxy_.reaches("ram_used_bytes{use=\"pinned\"}", 0));
}

TEST_F(Ranges, IfRangeDecidesBetweenAPartAndTheWhole) {
  for (const std::string control : {"max-age=60", "private"}) {
    const Asset asset =
        origin_.put("*", {3 * kMiB, 1, {{"Cache-Control", control}, {"Last-Modified", kLongAgo}}});
    int serial = 0;
    for (const std::string validator :
         {"\"v1\"", kLongAgo, "\"other\"", "W/\"v1\"", "Tue, 02 Jan 2024 00:00:00 GMT"}) {
      const std::string path = "/" + control + to_string(++serial);
      for (int i = 0; i < 2; ++i) {
        const Message response =
            proxy_.get(path, {{"Range", "bytes=2000000-2000009"}, {"If-Range", validator}});
        EXPECT_TRUE(serial <= 2 ? has_parts(response, asset, {{2000000, 2000010}})
                                : delivers(response, 200, asset.bytes()))
            << validator;
      }
    }
    EXPECT_TRUE(
        delivers(proxy_.get("/past" + control, {{"Range", "bytes=9000000-"}, {"If-Range", "\"other\""}}), 200,
                 asset.bytes()));
  }
}

TEST_F(Ranges, AMissingOrEmptyFileGetsTheOriginsAnswer) {
  origin_.on("/missing",
             [](Visit& visit) { visit.reply(404, {{"Cache-Control", "max-age=60"}}, "nothing here"); });
  origin_.put("/strict", {0});
  origin_.put("/lenient", {.size = 0, .ranges = false});
  for (int i = 0; i < 2; ++i) {
    EXPECT_TRUE(delivers(proxy_.get_range("/missing", "0-3"), 404, "nothing here"));
    EXPECT_TRUE(delivers(proxy_.get_range("/strict", "0-"), 416, ""));
    EXPECT_TRUE(delivers(proxy_.get_range("/lenient", "0-"), 200, ""));
    const Message whole = proxy_.get("/strict");
    EXPECT_TRUE(delivers(whole, 200, ""));
    EXPECT_EQ(whole.is_hit(), i == 1);
  }
}

TEST_F(Ranges, AnOriginWithoutRangesStillGivesItsClientsRanges) {
  for (const bool etag : {true, false}) {
    const std::string path = etag ? "/a" : "/b";
    const Asset asset = origin_.put(path, {.size = 20 * kMiB, .etag = etag, .ranges = false});
    EXPECT_TRUE(has_parts(proxy_.get_range(path, "10000000-10000099"), asset, {{10000000, 10000100}}));
    EXPECT_TRUE(has_parts(proxy_.get_range(path, "-100"), asset, {{asset.size - 100, asset.size}}));
    EXPECT_TRUE(proxy_.get(path).is_hit());
  }
}

TEST_F(Ranges, AnUncacheableRangeIsCutFromTheOneFetch) {
  const Asset asset = origin_.put("/a", {3 * kMiB, 1, {{"Cache-Control", "no-store"}}});
  for (int i = 0; i < 2; ++i)
    EXPECT_TRUE(has_parts(proxy_.get_range("/a", "1500000-1500099"), asset, {{1500000, 1500100}}));
  EXPECT_EQ(origin_.count(), 2);
  EXPECT_EQ(origin_.requests().back()["Range"], "bytes=1500000-1500099");
}

TEST_F(Ranges, AnyRangeOverAnySetOfPresentSlotsGivesTheOriginsBytes) {
  constexpr std::size_t kSlot = 16 * kKiB;
  const Proxy proxy("slot_size: 16KiB\n" + one_site(origin_, "read_ahead: false"));
  std::size_t serial = 0;
  for_all(300, [&] {
    const auto near_a_boundary = [](std::size_t limit) {
      const std::size_t place = any_in(0, limit);
      return any_in(0, 2) == 0
                 ? place
                 : std::min(limit - 1, std::max<std::size_t>(1, place / kSlot * kSlot + any_in(0, 3)) - 1);
    };
    const std::string path = "/" + to_string(++serial);
    const Asset asset = origin_.put(path, {1 + near_a_boundary(12 * kSlot), serial});
    const double before = proxy.metric("origin_bytes_total");
    std::set<std::size_t> touched;
    for (std::size_t slot = 0; slot * kSlot < asset.size; ++slot) {
      if (any_in(0, 2) == 0) continue;
      proxy.get_range(path, Part{slot * kSlot, std::min(asset.size, (slot + 1) * kSlot)}.spec());
      touched.insert(slot);
    }
    const std::size_t begin = near_a_boundary(asset.size);
    const Part part{begin, std::max(begin, near_a_boundary(asset.size)) + 1};
    RC_ASSERT(static_cast<bool>(has_parts(proxy.get_range(path, part.spec()), asset, {part})));

    // Each slot that was touched left the origin once, and no other did.
    for (std::size_t slot = part.begin / kSlot; slot * kSlot < part.end; ++slot) touched.insert(slot);
    std::size_t expected = 0;
    for (const std::size_t slot : touched) expected += std::min(kSlot, asset.size - slot * kSlot);
    RC_ASSERT(proxy.reaches("fills_active", 0));
    RC_ASSERT(proxy.metric("origin_bytes_total") - before == static_cast<double>(expected));
  });
}

}  // namespace
