// How often hls.js and dash.js wait for the origin, as they play a ladder through a cold cache.
#include <iostream>
#include <sstream>

#include "scenario/harness/browser.h"
#include "scenario/harness/proxy.h"
#include "scenario/harness/tools.h"

namespace {

constexpr int kLadderSeconds = 30;  // With a segment of video and one of audio for each.

struct Packaging {
  std::string name;
  std::string manifest;
  std::string options;  // For ffmpeg.
};

void PrintTo(const Packaging& packaging, std::ostream* out) { *out << packaging.name; }

// ffmpeg lists every range in the MPD. This leaves them to each file's `sidx`, as on-demand packagers do.
std::string with_segment_bases(const Scratch& root, std::string mpd) {
  const std::string list_end = "</SegmentList>";
  for (int stream = 0; mpd.find(list_end) != std::string::npos; ++stream) {
    const std::string file = read_file(root / ("dash-stream" + std::to_string(stream) + ".mp4"));
    // A box's type follows its four bytes of size.
    const std::size_t index = file.find("sidx") - 4;
    const std::size_t media = file.find("moof") - 4;
    std::ostringstream base;
    base << "<SegmentBase indexRange='" << index << "-" << media - 1 << "'><Initialization range='0-"
         << index - 1 << "'/></SegmentBase>";
    const std::size_t list = mpd.find("<SegmentList");
    mpd.replace(list, mpd.find(list_end) + list_end.size() - list, base.str());
  }
  return replaced(mpd, "isoff-live", "isoff-on-demand");
}

// Bursts of noise make the video's segments vary between about 12 and 60 KB.
void package_ladder(const Scratch& root, const Packaging& packaging) {
  const Finished made = run_shell(
      root,
      "ffmpeg -nostdin -v error "
      "-f lavfi -i \"testsrc2=size=192x108:rate=10,noise=alls=20:allf=t:enable='lt(mod(t,3.7),1.3)'\" "
      "-f lavfi -i anoisesrc=seed=1:sample_rate=32000 -map 0 -map 0 -map 0 -map 1 -s:v:0 128x72 -s:v:1 "
      "160x90 "
      "-c:v libx264 -preset ultrafast -qp 24 -g 10 -b:v:0 200k -b:v:1 300k -b:v:2 400k "
      "-c:a aac -aac_coder fast -b:a 160k -f dash -seg_duration 1 "
      "-adaptation_sets 'id=0,streams=v id=1,streams=a' -t " +
          std::to_string(kLadderSeconds) + " " + packaging.options + " dash.mpd");
  ASSERT_EQ(made.status, 0) << made.output;
  if (packaging.options.find("global_sidx") != std::string::npos)
    root.write("dash.mpd", with_segment_bases(root, read_file(root / "dash.mpd")));
}

struct SegmentTally {
  int segments = 0;
  int with_cmcd = 0;
  int waits = 0;  // They had to start a fetch of their own. To join a read-ahead is not to wait.
  std::string waiters;
};

// Of the responses that held media, which leaves out manifests, indexes and initialization segments.
SegmentTally tally_segments(const Scratch& root, const std::string& access_log) {
  std::istringstream rows(jq(access_log, R"jq(select(.method == "GET") | [
      (.target | split("?")[0][1:]), .offset // 0, .bytes, has("sid"),
      (.result | IN("miss", "partial", "pass")) or .from_origin > 0, ""] | join(" "))jq"));
  SegmentTally tally;
  std::string file;
  std::size_t offset = 0;
  std::size_t bytes = 0;
  bool has_cmcd = false;
  bool waited = false;
  while (rows >> std::boolalpha >> file >> offset >> bytes >> has_cmcd >> waited) {
    if (read_file(root / file).substr(offset, bytes).find("moof") == std::string::npos) continue;
    ++tally.segments;
    tally.with_cmcd += has_cmcd ? 1 : 0;
    tally.waits += waited ? 1 : 0;
    if (waited) tally.waiters += " " + file + "@" + std::to_string(offset);
  }
  return tally;
}

class LadderInBrowser : public testing::TestWithParam<Packaging> {};

TEST_P(LadderInBrowser, AtMostATenthOfTheSegmentsWaitAndNoMoreWithCmcd) {
  const Scratch root;
  ASSERT_NO_FATAL_FAILURE(package_ladder(root, GetParam()));
  PlayerPage page("ladder.mjs");
  const Words modes{"off", "query", "header"};
  Origin placeholder;
  // With small slots, a single file's segments span them as a real film's do.
  const std::string config =
      "slot_size: 16KiB\n" + one_site(placeholder, "cors: {origins: '" + page.url() + "'}");
  std::list<Proxy> proxies;
  std::string query;
  std::string expected;
  for (const std::string& mode : modes) {
    const Proxy& proxy = proxies.emplace_back(config, Words{"--access-log", root / (mode + ".log")});
    query += mode + "=" + proxy.url() + "/" + GetParam().manifest + "&";
    expected += mode + ": played 72p then 90p\n";
  }
  placeholder.stop();
  const auto nginx =
      start_nginx(root, "listen 127.0.0.1:" + std::to_string(placeholder.port()) +
                            "; expires 1h; types { video/mp4 mp4 m4s; application/dash+xml mpd; "
                            "application/vnd.apple.mpegurl m3u8; }");
  ASSERT_EQ(page.open(query), expected);
  proxies.clear();  // Their logs are now complete.

  std::map<std::string, int> waits;
  for (const std::string& mode : modes) {
    const SegmentTally tally = tally_segments(root, read_file(root / (mode + ".log")));
    std::cout << "CMCD " << mode << ": " << tally.waits << " of " << tally.segments << " segments waited\n";
    SCOPED_TRACE("CMCD " + mode + "; these waited:" + tally.waiters);
    waits[mode] = tally.waits;
    EXPECT_GE(tally.segments, 2 * kLadderSeconds);
    EXPECT_EQ(tally.with_cmcd, mode == "off" ? 0 : tally.segments);
    EXPECT_LE(10 * tally.waits, tally.segments);
    EXPECT_LE(tally.waits, waits["off"]);
  }
}

INSTANTIATE_TEST_SUITE_P(
    Players, LadderInBrowser,
    testing::Values(Packaging{"HlsSegments", "master.m3u8", "-hls_playlist 1"},
                    Packaging{"HlsSingleFiles", "master.m3u8", "-hls_playlist 1 -single_file 1"},
                    Packaging{"DashSegments", "dash.mpd", ""},
                    Packaging{"DashSingleFiles", "dash.mpd", "-single_file 1 -global_sidx 1"}));

}  // namespace
