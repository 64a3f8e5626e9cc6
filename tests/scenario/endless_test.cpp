// IPTV and radio: responses that have no length and never end, with and without `broadcasts`.
#include <poll.h>

#include <deque>

#include "scenario/harness/proxy.h"

namespace {

// A stream of numbered frames that goes on by the clock. Each connection begins at its live edge.
struct OnAir {
  std::string type = "video/mp2t";
  bool is_chunked = true;
  Headers headers = {};
  std::size_t rate = 500;                    // Frames a second.
  std::atomic<std::size_t> last = SIZE_MAX;  // No later frame is sent until this is raised.
  std::atomic<bool> has_ended = false;
  std::atomic<int> connections = 0;  // Those that are open.
  std::chrono::steady_clock::time_point start = std::chrono::steady_clock::now();

  [[nodiscard]] std::size_t edge() const {
    const auto elapsed = (std::chrono::steady_clock::now() - start) / std::chrono::milliseconds(1);
    return std::min<std::size_t>(last, elapsed * rate / 1000);
  }

  static std::string from_hex(const std::string& digits) {
    std::string bytes;
    for (std::size_t at = 0; at < digits.size(); at += 2)
      bytes += static_cast<char>(std::stoi(digits.substr(at, 2), nullptr, 16));
    return bytes;
  }

  static std::string packet(std::string bytes, std::size_t count, std::size_t size, char padding) {
    bytes[3] = static_cast<char>(bytes[3] | static_cast<char>(count % 16));
    bytes.resize(size, padding);
    return bytes;
  }

  // In MPEG-TS it is one packet. Tables and key frames have periods of their own, as a multiplexer gives
  // them.
  [[nodiscard]] std::string frame(std::size_t number) const {
    static const std::string pat = from_hex("474000100000b00d0001c100000001f0002ab104b2");
    static const std::string pmt = from_hex("475000100002b0120001c10000e100f0001be100f00015bd4d56");
    static const std::string key = from_hex("474100300140000001e0000080800521000100010000000109100000000165");
    static const std::string other = from_hex("47010010");
    const std::string stamp = "<#" + std::to_string(1'000'000'000 + number);
    if (type == "audio/mpeg") return packet(from_hex("fffb5400"), 0, 180, 'x') + stamp;
    if (type == "audio/aac") return packet(from_hex("fff14c80179ffc"), 0, 176, 'x') + stamp;
    if (type == "video/x-flv") return std::string(176, 'x') + stamp;
    std::string video = packet(number % 70 == 5 ? key : other, number, 176, 'x') + stamp;
    if (number % 40 != 0) return video;
    return packet(pat, number / 40, 188, '\xff') + packet(pmt, number / 40, 188, '\xff') + video;
  }

  void send(Visit& visit) {
    Headers fields = headers;
    fields.emplace_back("Content-Type", type);
    fields.emplace_back(is_chunked ? "Transfer-Encoding" : "Connection", is_chunked ? "chunked" : "close");
    ++connections;
    visit.head(200, fields);
    for (std::size_t next = edge(); !has_ended && !has_closed(visit.wire);) {
      std::string bytes;
      for (const std::size_t end = std::min(edge(), next + 1000); next < end; ++next) bytes += frame(next);
      if (!bytes.empty() && !(is_chunked ? visit.chunk(bytes) : visit.body(bytes))) break;
    }
    if (is_chunked) visit.chunk("");
    visit.closes = true;
    --connections;
  }

  // The wait also paces the sender.
  static bool has_closed(const Wire& wire) {
    pollfd peer{wire.fd(), POLLRDHUP, 0};
    return poll(&peer, 1, 5) > 0;
  }
};

// A viewer of such a stream.
struct TunedIn {
  Wire wire;
  Message response = wire.read_head();
  std::size_t first = 0;
  std::size_t next = 0;  // The frame after the last that it has read.
  std::size_t scanned = 0;

  // Reads as far as this frame. It fails if the stream ends first, or leaves out a frame.
  testing::AssertionResult plays_to(std::size_t number) {
    if (response.status != 200) return testing::AssertionFailure() << "got " << response.first_line;
    while (next <= number) {
      const std::size_t size = response.body.size();
      const std::size_t at = response.body.find("<#", scanned);
      if (at == std::string::npos || at + 12 > size) {
        wire.read_body(response, size + 1);
        if (response.body.size() == size) return testing::AssertionFailure() << "it ended at " << next;
        continue;
      }
      const std::size_t found = std::stoull(response.body.substr(at + 3, 9));
      if (scanned == 0) first = next = found;
      if (found != next) return testing::AssertionFailure() << "got frame " << found << " for " << next;
      scanned = at + 12;
      ++next;
    }
    return testing::AssertionSuccess();
  }
};

class Endless : public testing::Test {
 protected:
  static constexpr const char* kShared = "broadcasts: ['/live/*']";

  OnAir& air(const std::string& path, const std::string& type = "video/mp2t", bool is_chunked = true,
             const Headers& headers = {}, std::size_t rate = 500) {
    OnAir& channel = channels_.try_emplace(path, type, is_chunked, headers, rate).first->second;
    origin_.on(path, [&channel](Visit& visit) { channel.send(visit); });
    return channel;
  }

  // Gives each channel a viewer, and returns when all of them have played for this long.
  void watch_all(const Proxy& proxy, std::size_t seconds, const Headers& headers = {}) {
    for (const auto& [path, channel] : channels_) {
      TunedIn& viewer = viewers_.try_emplace(path, proxy.ask(path, headers)).first->second;
      ASSERT_TRUE(viewer.plays_to(0)) << path;
    }
    for (auto& [path, viewer] : viewers_)
      ASSERT_TRUE(viewer.plays_to(viewer.first + seconds * channels_.at(path).rate)) << path;
  }

  // A second viewer, who must begin under a second from what the first has seen. Both must then go on.
  TunedIn join(const Proxy& proxy, const std::string& path, const Headers& headers = {}) {
    const OnAir& channel = channels_.at(path);
    const std::size_t edge = channel.edge();
    EXPECT_TRUE(viewers_.at(path).plays_to(edge)) << path;
    TunedIn viewer{proxy.ask(path, headers)};
    EXPECT_TRUE(viewer.plays_to(edge + channel.rate / 10)) << path;
    EXPECT_GT(viewer.first + channel.rate, edge) << path << " is replayed from the past";
    EXPECT_TRUE(viewers_.at(path).plays_to(viewer.next)) << path;
    return viewer;
  }

  void publish(const Proxy& proxy, const std::string& path, const std::string& text) {
    origin_.on(path, [text](Visit& visit) { visit.reply(200, {{"Cache-Control", "max-age=60"}}, text); });
    ASSERT_TRUE(delivers(proxy.get(path), 200, text));
    ASSERT_TRUE(proxy.reaches("fills_active", 0));
  }

  std::map<std::string, OnAir> channels_;
  Origin origin_;
  std::map<std::string, TunedIn> viewers_;
};

TEST_F(Endless, ALaterViewerStartsAtTheLiveEdgeWhateverDefaultLifetimesSay) {
  const Proxy proxy(one_site(origin_, "lifetimes: [{paths: '/kept/*', default: 7d}]"));
  for (const std::string folder : {"/bare/", "/kept/"}) {
    air(folder + "chunked.ts");
    air(folder + "user/password/101", "video/MP2T", false);
    air(folder + "dated.ts", "video/mp2t", true, {{"Last-Modified", kLongAgo}});
    air(folder + "udp/239.1.1.1:1234", "application/octet-stream", false);
    air(folder + "radio", "audio/mpeg", false, {{"Cache-Control", "no-cache"}, {"icy-name", "Radio"}});
  }
  watch_all(proxy, 3);
  for (const auto& [path, channel] : channels_) {
    const TunedIn plain = join(proxy, path);
    const TunedIn like_ffmpeg = join(proxy, path, {{"Range", "bytes=0-"}});
    EXPECT_EQ(channel.connections, 3) << path;
  }
}

TEST_F(Endless, AListOfChannelsDoesNotMakeThemSegments) {
  const Proxy proxy(one_site(origin_, "lifetimes: [{default: 7d}]"));
  publish(proxy, "/tv.m3u",
          "#EXTM3U\n#EXTINF:-1,One\nhttp://video.test/1.ts\n#EXTINF:-1,Two\n/unwatched.ts\n");
  publish(proxy, "/tv.m3u8", "#EXTM3U\n#EXTINF:-1 tvg-id=\"3\" group-title=\"News, local\",Three\n3.ts\n");
  publish(proxy, "/old.m3u", "#EXTM3U\n#EXTINF:0,Four\n4.ts\n#EXTINF:0,Five\nunwatched.ts\n");
  for (const std::string path : {"/1.ts", "/3.ts", "/4.ts"}) air(path);
  watch_all(proxy, 3);
  for (const auto& [path, channel] : channels_) join(proxy, path);
  for (const Message& request : origin_.requests())
    EXPECT_FALSE(request.has("Sec-Purpose")) << request.target;
}

TEST_F(Endless, OnlyWhatEndsSoonOrIsListedOrIsNamedAsAFragmentIsWholeForEveryone) {
  const Proxy proxy(one_site(origin_, "read_ahead: false, lifetimes: [{default: 7d}]"));
  publish(proxy, "/a.m3u8", "#EXTM3U\n#EXT-X-TARGETDURATION:6\n#EXTINF:6,\nlisted.ts\n");
  air("/listed.ts");
  air("/stated.m4s", "video/mp4", true, {{"Cache-Control", "max-age=60"}});
  OnAir& dropped = air("/dropped.ts");
  watch_all(proxy, 3);
  for (const std::string path : {"/listed.ts", "/stated.m4s"}) {
    TunedIn second{proxy.ask(path)};
    EXPECT_TRUE(second.plays_to(viewers_.at(path).next));
    EXPECT_EQ(second.first, viewers_.at(path).first) << path;
    EXPECT_EQ(channels_.at(path).connections, 1) << path;
  }
  // A channel whose encoder stops has ended cleanly, and is still no recording.
  dropped.has_ended = true;
  EXPECT_FALSE(viewers_.at("/dropped.ts").plays_to(SIZE_MAX - 1));
  EXPECT_EQ(proxy.get("/dropped.ts").body.size(), 0);

  origin_.on("/brief.ts", [](Visit& visit) {
    visit.head(200, {{"Content-Type", "video/mp2t"}, {"Transfer-Encoding", "chunked"}});
    visit.chunk(content(visit.number, 0, 100'000));
    visit.chunk("");
  });
  for (int viewer = 0; viewer < 2; ++viewer)
    EXPECT_TRUE(delivers(proxy.get("/brief.ts"), 200, content(1, 0, 100'000)));
}

TEST_F(Endless, AChannelThatItsOriginHangsUpOnForASecondViewerIsNotKept) {
  const Proxy proxy(one_site(origin_, "lifetimes: [{default: 7d}]"));
  const auto second_came = std::make_shared<Gate>();
  origin_.on("/one.ts", [second_came](Visit& visit) {
    if (visit.number > 1) second_came->open();
    visit.head(200, {{"Content-Type", "video/mp2t"}});
    visit.body(content(visit.number, 0, 1000));
    second_came->waiter()();
    visit.closes = true;
  });
  Wire first = proxy.ask("/one.ts");
  Message seen = first.read_head();
  EXPECT_TRUE(delivers(proxy.get("/one.ts"), 200, content(2, 0, 1000)));
  first.read_body(seen);
  EXPECT_TRUE(delivers(proxy.get("/one.ts"), 200, content(3, 0, 1000)));
}

// Its parameter is whether the channels are broadcasts.
class EndlessEitherWay : public Endless, public testing::WithParamInterface<bool> {
 protected:
  std::string site() { return one_site(origin_, GetParam() ? kShared : ""); }
};

TEST_P(EndlessEitherWay, TheOriginsConnectionIsClosedSoonAfterTheLastViewerLeaves) {
  const Proxy proxy(site());
  const auto streams = std::make_shared<std::atomic<int>>(0);
  // One viewer zaps past its channel, and the next stays for a while.
  for (const std::size_t frames : {50, 1250, 50}) {
    const std::string path = "/live/" + std::to_string(origin_.count()) + ".ts";
    OnAir& channel = air(path);
    origin_.on(path, [&channel, streams](Visit& visit) {
      (*streams)++ > 0 ? visit.reply(403, {}, "one stream at a time") : channel.send(visit);
      --*streams;
    });
    ASSERT_TRUE(TunedIn{proxy.ask(path)}.plays_to(channel.edge() + frames));
    // The rule is two seconds. The third is for a busy machine.
    const std::size_t deadline = channel.edge() + 3 * channel.rate;
    ASSERT_TRUE(eventually([&] { return *streams == 0 || channel.edge() > deadline; }));
    ASSERT_EQ(*streams, 0) << path;
  }
}

// The channels keep just ahead of those who play, so that a slow machine makes no laggards of them.
TEST_P(EndlessEitherWay, AViewerWhoHasStoppedReadingHoldsUpNobody) {
  const Proxy proxy("ram: 64MiB\n" + site());
  constexpr std::size_t kLead = 1400;  // 256 KiB.
  std::deque<TunedIn> laggards;
  for (const std::string path : {"/live/1.ts", "/live/2.ts", "/live/3.ts"}) {
    OnAir& channel = air(path, "video/mp2t", true, {}, 53'000);
    channel.last = 0;
    const auto answered = [&channel](Wire wire) {
      EXPECT_TRUE(eventually([&] {
        channel.last += 10;
        pollfd answer{wire.fd(), POLLIN, 0};
        return poll(&answer, 1, 0) > 0;
      }));
      return wire;
    };
    laggards.emplace_back(answered(proxy.ask(path, {}, 4096)));
    viewers_.try_emplace(path, answered(proxy.ask(path)));
  }
  for (int step = 0; step < 100; ++step) {
    for (auto& [path, channel] : channels_) channel.last += kLead;
    for (auto& [path, viewer] : viewers_) ASSERT_TRUE(viewer.plays_to(channels_.at(path).last - 200)) << path;
    // Fills wait for memory once three quarters of it is pinned.
    ASSERT_LT(proxy.metric("ram_used_bytes{use=\"pinned\"}"), 48 * kMiB);
  }
  origin_.put("/segment.ts", {2 * kMiB});
  proxy.get("/segment.ts");
  EXPECT_TRUE(proxy.get("/segment.ts").is_hit());
  if (!GetParam()) return;
  EXPECT_EQ(origin_.count(), 4);
  for (TunedIn& laggard : laggards) {
    laggard.wire.read_body(laggard.response);
    EXPECT_FALSE(laggard.response.complete);
    EXPECT_LT(laggard.response.body.size(), 16 * kMiB);
  }
}

INSTANTIATE_TEST_SUITE_P(Broadcasts, EndlessEitherWay, testing::Bool(), testing::PrintToStringParamName());

TEST_F(Endless, ViewersOfABroadcastShareOneConnectionAndJoinWhereADecoderCanStart) {
  const Proxy proxy(one_site(origin_, std::string(kShared) + ", lifetimes: [{default: 7d}]"));
  air("/live/chunked.ts");
  air("/live/udp/239.1.1.1:1234", "application/octet-stream", false);
  air("/live/mp3", "audio/mpeg", false, {{"Cache-Control", "no-cache"}});
  air("/live/aac", "audio/aac");
  watch_all(proxy, 2);
  for (const auto& [path, channel] : channels_) {
    for (const Headers& headers : {Headers{}, Headers{{"Range", "bytes=0-"}}}) {
      const TunedIn viewer = join(proxy, path, headers);
      const std::string& body = viewer.response.body;
      if (channel.type.starts_with("audio/")) {
        EXPECT_TRUE(body.starts_with(channel.frame(viewer.first))) << path;
        continue;
      }
      // The first three bytes of a packet name its table, and the fourth is a counter.
      const std::string tables = channel.frame(0);
      EXPECT_EQ(body.substr(0, 3) + body.substr(4, 187), tables.substr(0, 3) + tables.substr(4, 187)) << path;
      EXPECT_EQ(body.substr(192, 184), tables.substr(192, 184)) << path;
      EXPECT_EQ(viewer.first % 70, 5) << path << " doesn't begin with a key frame";
    }
  }
  EXPECT_EQ(origin_.count(), channels_.size());
}

TEST_F(Endless, ABroadcastsWindowCountsAsPinnedRamUntilTheLastOfManyViewersHasLeft) {
  const Proxy proxy(one_site(origin_, kShared));
  const OnAir& channel = air("/live/1.ts");
  std::deque<Wire> crowd;
  while (crowd.size() < 200) crowd.push_back(proxy.ask("/live/1.ts"));
  std::deque<TunedIn> viewers;
  for (Wire& wire : crowd) ASSERT_TRUE(viewers.emplace_back(std::move(wire)).plays_to(100));
  while (viewers.size() > 1) viewers.pop_front();
  EXPECT_TRUE(viewers.back().plays_to(channel.edge() + 100));
  EXPECT_EQ(origin_.count(), 1);
  EXPECT_GT(proxy.metric("ram_used_bytes{use=\"pinned\"}"), 0);
  viewers.clear();
  EXPECT_TRUE(proxy.reaches("ram_used_bytes{use=\"pinned\"}", 0));
  EXPECT_TRUE(eventually([&] { return channel.connections == 0; }));
  EXPECT_EQ(proxy.metric("ram_slots"), 0);
}

TEST_F(Endless, OnABroadcastsPathAFileIsCachedAndAStreamThatCannotBeJoinedIsNotShared) {
  const Proxy proxy(one_site(origin_, kShared));
  const Asset file = origin_.put(
      "/live/7.ts",
      {.size = 3 * kMiB, .headers = {{"Cache-Control", "max-age=60"}, {"Content-Type", "video/mp2t"}}});
  EXPECT_TRUE(delivers(proxy.get("/live/7.ts"), 200, file.bytes()));
  EXPECT_TRUE(delivers(proxy.get("/live/7.ts"), 200, file.bytes()));
  EXPECT_TRUE(delivers(proxy.get_range("/live/7.ts", "5-9"), 206, file.bytes(5, 10)));
  EXPECT_EQ(origin_.count(), 1);

  const OnAir& channel = air("/live/1.flv", "video/x-flv");
  watch_all(proxy, 3);
  const TunedIn second = join(proxy, "/live/1.flv");
  EXPECT_EQ(channel.connections, 2);
}

}  // namespace
