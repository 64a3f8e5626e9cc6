// ffmpeg plays live streams through the proxy: a file that grows, and broadcasts that it joins midway.
#include <fstream>
#include <random>
#include <sstream>

#include "scenario/harness/proxy.h"
#include "scenario/harness/tools.h"

namespace {

// 25 frames a second, each unlike any other, and a random-access point every second.
const std::string kLiveSource =
    "-f lavfi -i testsrc2=size=160x90:rate=25 -f lavfi -i sine=sample_rate=22050 -c:a aac -g 25 ";
const std::string kLiveH264 = "-c:v libx264 -preset veryfast -sc_threshold 0 ";

// An HLS event, replayed as `-hls_flags single_file` wrote it: each segment is appended, and then listed.
class GrowingEvent {
 public:
  static constexpr std::size_t kSegments = 16;

  explicit GrowingEvent(const Scratch& root) : root_(root) {
    ffmpeg(kLiveSource + kLiveH264 + "-t " + std::to_string(kSegments) +
           " -f hls -hls_time 1 -hls_playlist_type event -hls_flags single_file " + root / "live.m3u8");
    playlist_ = read_file(root / "live.m3u8");
    media_ = read_file(root / "live.ts");
    std::filesystem::remove(root / "live.ts");
  }

  void grow_to(std::size_t segments) {
    // Each search finds one more segment's start. After the last there is none, so all is published.
    std::size_t cut = playlist_.find("#EXTINF");
    for (std::size_t i = 0; i < segments; ++i) cut = playlist_.find("#EXTINF", cut + 1);
    const std::size_t end =
        segments < kSegments ? std::stoul(playlist_.substr(playlist_.find('@', cut) + 1)) : media_.size();
    std::ofstream(root_ / "live.ts", std::ios::app) << media_.substr(written_, end - written_);
    written_ = end;
    std::filesystem::rename(root_.write("next.m3u8", playlist_.substr(0, cut)), root_ / "live.m3u8");
  }

 private:
  const Scratch& root_;
  std::string playlist_;
  std::string media_;
  std::size_t written_ = 0;
};

TEST(LivePlayback, ASingleFileThatGrowsDecodesAsFromTheOriginUnderALongDefaultLifetime) {
  const Scratch root;
  GrowingEvent event(root);
  Origin placeholder;
  const Proxy proxy(one_site(placeholder, "lifetimes: [{paths: '*.ts', default: 7d}]"),
                    {"--access-log", root / "access.log"});
  placeholder.stop();
  const auto nginx = start_nginx(root, "listen 127.0.0.1:" + std::to_string(placeholder.port()) +
                                           "; types { video/mp2t ts; application/vnd.apple.mpegurl m3u8; }");
  const auto has_asked_for = [&](std::size_t segments) {
    const std::string log = read_file(root / "access.log");
    std::size_t asked = 0;
    for (std::size_t at = 0; (at = log.find("\"/live.ts\"", at + 1)) != std::string::npos;) ++asked;
    return asked >= segments;
  };

  std::size_t segments = 4;
  event.grow_to(segments);
  Process player({"ffmpeg", "-nostdin", "-v", "error", "-live_start_index", "0", "-i",
                  proxy.url() + "/live.m3u8", "-map", "0", "-f", "framemd5", root / "frames"});
  // The file grows only when the player has reached its end, so the cache has seen every length.
  while (segments < GrowingEvent::kSegments) {
    ASSERT_TRUE(eventually([&] { return has_asked_for(segments); })) << player.output();
    event.grow_to(segments += 2);
  }
  ASSERT_TRUE(eventually([&] { return !player.running(); })) << player.output();
  EXPECT_EQ(player.wait(), 0);
  EXPECT_EQ(player.output(), "");
  const std::string expected = ffmpeg("-i " + placeholder.url() + "/live.m3u8 -map 0 -f framemd5 -");
  EXPECT_GT(std::ranges::count(expected, '\n'), 25 * GrowingEvent::kSegments);
  EXPECT_TRUE(same_bytes(read_file(root / "frames"), expected));
}

constexpr std::size_t kTsPacketBytes = 188;
// ffmpeg's choices, but for the first.
constexpr unsigned kPatPid = 0;
constexpr unsigned kSdtPid = 0x11;
constexpr unsigned kVideoPid = 0x100;
constexpr unsigned kPmtPid = 0x1000;

unsigned ts_pid_at(std::string_view stream, std::size_t packet) {
  return (stream.at(packet + 1) & 0x1FU) << 8U | (stream.at(packet + 2) & 0xFFU);
}

// As from an encoder that doesn't set random_access_indicator, so that only the video shows where to start.
void clear_random_access_bits(std::string& stream) {
  for (std::size_t at = 0; at < stream.size(); at += kTsPacketBytes) {
    const bool has_flags = (stream[at + 3] & 0x20) != 0 && stream[at + 4] != 0;
    if (has_flags) stream[at + 5] = static_cast<char>(stream[at + 5] & ~0x40);
  }
}

// The hashes of the video's frames, one to a line, from the output of `-f framemd5`.
std::string video_hashes(const std::string& framemd5) {
  std::istringstream lines(framemd5);
  std::string hashes;
  for (std::string line; std::getline(lines, line);) {
    if (line.starts_with("0,")) hashes += line.substr(line.rfind(' ') + 1) + "\n";
  }
  return hashes;
}

// A channel that repeats a clip, at four times its real pace, for longer than any test lasts.
class BroadcastPlayback : public testing::Test {
 protected:
  static constexpr int kClipSeconds = 10;
  static constexpr int kChannelSeconds = 400;
  static constexpr std::size_t kFramesPlayed = 75;
  static constexpr const char* kPath = "/live/1.ts";

  void make_channel(const std::string& encoder) {
    ffmpeg(kLiveSource + encoder + " -t " + std::to_string(kClipSeconds) + " " + scratch_ / "clip.mp4");
    ffmpeg("-stream_loop -1 -i " + scratch_ / "clip.mp4" + " -c copy -t " + std::to_string(kChannelSeconds) +
           " " + scratch_ / "channel.ts");
    stream_ = read_file(scratch_ / "channel.ts");
  }

  // The first viewer stays throughout, and is the test's clock.
  void go_on_air() {
    origin_.on(kPath, [this](Visit& visit) {
      visit.closes = true;
      visit.head(200, {{"Content-Type", "video/mp2t"}, {"Transfer-Encoding", "chunked"}});
      // Chunks end inside packets.
      const std::size_t step = bytes_in(0.04) | 1U;
      for (std::size_t at = 0; at < stream_.size() && visit.chunk(stream_.substr(at, step)); at += step)
        std::this_thread::sleep_for(std::chrono::milliseconds(10));
    });
    first_viewer_ = std::make_unique<Wire>(tune_in());
    watched_ = first_viewer_->read_head();
    ASSERT_EQ(watched_.status, 200);
  }

  // With the host that ffmpeg sends, which is part of the key.
  [[nodiscard]] Wire tune_in() const {
    return proxy_.ask(kPath, {{"Host", "127.0.0.1:" + std::to_string(proxy_.port())}});
  }

  [[nodiscard]] std::size_t bytes_in(double seconds) const {
    return static_cast<std::size_t>(static_cast<double>(stream_.size()) * seconds / kChannelSeconds);
  }

  // Gives how many bytes the first viewer then has.
  std::size_t watch_until(double seconds) {
    first_viewer_->read_body(watched_, bytes_in(seconds));
    EXPECT_GE(watched_.body.size(), bytes_in(seconds)) << "the first viewer was cut off";
    return watched_.body.size();
  }

  void expect_clean_joins(std::size_t count) {
    ASSERT_NO_FATAL_FAILURE(go_on_air());
    std::mt19937 dice(count);
    std::list<Process> players;
    double seconds = 1;
    for (std::size_t i = 0; i < count; ++i) {
      watch_until(seconds += std::uniform_real_distribution(0.1, 2.0)(dice));
      players.emplace_back(Words{"ffmpeg",
                                 "-nostdin",
                                 "-v",
                                 "error",
                                 "-xerror",
                                 "-analyzeduration",
                                 "1M",
                                 "-i",
                                 proxy_.url() + kPath,
                                 "-map",
                                 "0:v",
                                 "-map",
                                 "0:a",
                                 "-fps_mode",
                                 "passthrough",
                                 "-frames:v",
                                 std::to_string(kFramesPlayed),
                                 "-f",
                                 "framemd5",
                                 scratch_ / std::to_string(i)});
    }
    const std::string clip = video_hashes(ffmpeg("-i " + scratch_ / "clip.mp4" + " -f framemd5 -"));
    for (std::size_t i = 0; Process & player : players) {
      SCOPED_TRACE("join " + std::to_string(i));
      ASSERT_TRUE(eventually([&] { return watch_until(seconds += 0.1) > 0 && !player.running(); }));
      EXPECT_EQ(player.wait(), 0);
      EXPECT_EQ(player.output(), "");
      const std::string played = video_hashes(read_file(scratch_ / std::to_string(i++)));
      EXPECT_EQ(std::ranges::count(played, '\n'), kFramesPlayed);
      EXPECT_NE((clip + clip).find(played), std::string::npos) << "they are not a run of the source's frames";
    }
    EXPECT_EQ(origin_.connections(), 1);
  }

  // Tables, and then the source's own packets from no earlier than `earliest`, with none left out.
  void expect_tables_and_a_run(std::string_view body, std::size_t earliest) const {
    std::size_t run_begin = 0;
    while (std::set{kPatPid, kSdtPid, kPmtPid}.contains(ts_pid_at(body, run_begin)))
      run_begin += kTsPacketBytes;
    std::vector<unsigned> before_video;
    for (std::size_t at = 0; ts_pid_at(body, at) != kVideoPid; at += kTsPacketBytes) {
      ASSERT_EQ(body[at], 0x47) << "no packet starts at " << at;
      before_video.push_back(ts_pid_at(body, at));
    }
    EXPECT_NE(std::find(std::ranges::find(before_video, kPatPid), before_video.end(), kPmtPid),
              before_video.end())
        << "no PAT and then PMT before the video";
    const std::size_t found = stream_.find(body.substr(run_begin));
    ASSERT_NE(found, std::string::npos) << "it is not a run of the source";
    EXPECT_EQ(found % kTsPacketBytes, 0);
    EXPECT_GE(found, earliest);
  }

  Scratch scratch_;
  std::string stream_;
  Origin origin_;
  Proxy proxy_{one_site(origin_, "broadcasts: ['/live/*.ts']")};
  std::unique_ptr<Wire> first_viewer_;
  Message watched_;
};

TEST_F(BroadcastPlayback, H264DecodesFromTenRandomMoments) {
  make_channel(kLiveH264);
  expect_clean_joins(10);
}

TEST_F(BroadcastPlayback, Mpeg2VideoDecodesFromMidway) {
  make_channel("-c:v mpeg2video -bf 2");
  expect_clean_joins(1);
}

TEST_F(BroadcastPlayback, HevcDecodesFromMidway) {
  if (ffmpeg("-encoders").find("libx265") == std::string::npos) GTEST_SKIP() << "ffmpeg has no HEVC encoder";
  make_channel("-c:v libx265 -preset ultrafast -x265-params log-level=error");
  expect_clean_joins(1);
}

TEST_F(BroadcastPlayback, H264DecodesFromMidwayWithoutRandomAccessIndicators) {
  make_channel(kLiveH264);
  clear_random_access_bits(stream_);
  expect_clean_joins(1);
}

TEST_F(BroadcastPlayback, TwoHundredViewersShareOneConnectionAndEachStartsWithTheTablesNearTheLiveEdge) {
  make_channel(kLiveH264);
  ASSERT_NO_FATAL_FAILURE(go_on_air());
  struct Joined {
    std::size_t live_edge;
    Wire wire;
  };
  std::vector<Joined> viewers;
  viewers.reserve(199);
  for (int i = 1; i < 200; ++i) viewers.push_back({watch_until(4 + 0.04 * i), tune_in()});
  for (auto& [live_edge, wire] : viewers) {
    Message response = wire.read_head();
    ASSERT_EQ(response.status, 200);
    wire.read_body(response, bytes_in(3));
    ASSERT_GE(response.body.size(), bytes_in(3));
    expect_tables_and_a_run(response.body, live_edge - bytes_in(3));
    ASSERT_FALSE(HasFailure()) << "for the viewer who joined at byte " << live_edge;
  }
  expect_tables_and_a_run(watched_.body, 0);
  EXPECT_EQ(origin_.connections(), 1);
}

}  // namespace
