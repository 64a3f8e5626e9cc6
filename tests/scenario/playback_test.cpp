// ffmpeg and Chromium play real video through the proxy.
#include <csignal>

#include "scenario/harness/browser.h"
#include "scenario/harness/proxy.h"
#include "scenario/harness/tools.h"

namespace {

TEST(Playback, EveryFormatDecodesAsFromTheOriginColdAndWithTheOriginStopped) {
  const Scratch root;
  // With its index at the end, and several slots long, the MP4 makes the player seek.
  ffmpeg(
      "-f lavfi -i testsrc2=size=640x360:rate=25 -f lavfi -i sine -t 8 -c:v libx264 -preset ultrafast -qp 5 "
      "-g 25 -c:a aac " +
      root / "clip.mp4");
  ASSERT_GT(std::filesystem::file_size(root / "clip.mp4"), 3 * kMiB);
  const std::string hls = "-f hls -hls_time 2 -hls_playlist_type vod ";
  const std::map<std::string, std::string> formats = {
      {"ts.m3u8", hls},
      {"fmp4.m3u8", hls + "-hls_segment_type fmp4 "},
      {"single.m3u8", hls + "-hls_flags single_file "},
      {"single-fmp4.m3u8", hls + "-hls_flags single_file -hls_segment_type fmp4 "},
      {"dash.mpd", "-f dash -seg_duration 2 "},
      {"fast.mp4", "-movflags +faststart "}};
  Words names{"clip.mp4"};
  for (const auto& [name, options] : formats) {
    ffmpeg("-i " + root / "clip.mp4" + " -c copy " + options + root / name);
    names.push_back(name);
  }

  Origin placeholder;
  const Proxy proxy(placeholder);
  placeholder.stop();
  // A stock nginx sends validators and no lifetime.
  const auto nginx = start_nginx(root, "listen 127.0.0.1:" + std::to_string(placeholder.port()) + ";");
  const auto frames = [](const std::string& server, const std::string& name) {
    return ffmpeg("-i " + server + "/" + name + " -map 0 -f framemd5 -");
  };
  std::map<std::string, std::string> expected;
  for (const std::string& name : names) {
    expected[name] = frames(placeholder.url(), name);
    EXPECT_GT(std::ranges::count(expected[name], '\n'), 500) << name;
    EXPECT_TRUE(same_bytes(frames(proxy.url(), name), expected[name])) << name;
  }
  nginx->signal(SIGTERM);
  nginx->wait();
  for (const std::string& name : names)
    EXPECT_TRUE(same_bytes(frames(proxy.url(), name), expected[name])) << name;
}

class Browser : public testing::TestWithParam<std::string> {};

// The page is on another origin, so this needs the cache's CORS fields too.
TEST_P(Browser, PlaysAndSeeksOverHttp2AndTls) {
  const Scratch root;
  ffmpeg(
      "-f lavfi -i testsrc2=size=320x180:rate=25 -f lavfi -i sine -t 60 -c:v libx264 -preset ultrafast -g 50 "
      "-c:a aac -f dash -seg_duration 2 -hls_playlist 1 " +
      root / "dash.mpd");
  Origin origin;
  origin.on("*", [&](Visit& visit) {
    visit.reply(200, {{"Cache-Control", "max-age=60"}}, read_file(root / visit.request.target.substr(1)));
  });
  PlayerPage page("player.mjs");
  const Authority authority;
  const Proxy proxy(one_site(origin, "cors: {origins: '" + page.url() +
                                         "'}, headers: {response: {set: {Timing-Allow-Origin: '*'}}}"),
                    {"--tls-listen", "127.0.0.1:0", "--tls-cert", authority.issue("site", "IP:127.0.0.1")});
  const std::string source =
      "https://127.0.0.1:" + std::to_string(proxy.port_on("TLS on ")) + "/" + GetParam();
  EXPECT_EQ(page.open("source=" + source), "played frames over h2");
  EXPECT_GE(proxy.metric(R"(connection_events_total{event="http2"})"), 1);
}

INSTANTIATE_TEST_SUITE_P(Players, Browser, testing::Values("master.m3u8", "dash.mpd"));

}  // namespace
