#include "core/media/manifest.h"

#include <gtest/gtest.h>

#include <random>

#include "core/media/catalogue.h"
#include "unit/core/media/samples.h"

namespace ringcast::media {
namespace {

using namespace std::chrono_literals;

std::optional<Duration> live_lifetime(std::string_view text) { return parse(text).live_lifetime; }

TEST(Liveness, ALivePlaylistLastsHalfAnUpdate) {
  EXPECT_EQ(live_lifetime("#EXTM3U\r\n#EXT-X-TARGETDURATION:1\r\n"), 500ms);
  EXPECT_EQ(live_lifetime("#EXTM3U\n#EXT-X-TARGETDURATION:10\n#EXT-X-PLAYLIST-TYPE:EVENT\n"),
            kMaxLiveLifetime);
  EXPECT_EQ(live_lifetime("#EXTM3U\n#EXT-X-TARGETDURATION:4\n#EXT-X-PART-INF:PART-TARGET=0.5\n"), 250ms);
  EXPECT_EQ(live_lifetime(R"(<MPD type="dynamic" minimumUpdatePeriod="PT1.5S"/>)"), 750ms);
  EXPECT_EQ(live_lifetime("<MPD type='static'"), kUnreadManifestLifetime);
}

TEST(Liveness, OthersAreNotLive) {
  EXPECT_FALSE(live_lifetime("#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXT-X-ENDLIST"));
  EXPECT_FALSE(live_lifetime("#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\na.m3u8\n"));
  EXPECT_FALSE(live_lifetime("<!-- type=\"dynamic\" --><MPD/>"));
}

TEST(Liveness, IsKnownOfABrokenManifest) {
  EXPECT_EQ(live_lifetime("#EXTM3U\nno-duration.ts\n#EXT-X-TARGETDURATION:4\n"), kMaxLiveLifetime);
  EXPECT_FALSE(live_lifetime("#EXTM3U\nno-duration.ts\n#EXT-X-ENDLIST\n"));
  EXPECT_EQ(live_lifetime("<html>"), kUnreadManifestLifetime);
  EXPECT_EQ(parse("<html>").problem, ManifestProblem::malformed);
}

TEST(Manifest, SurvivesMutation) {
  const std::vector<std::string_view> samples = {kFfmpegMaster,   kFfmpegMedia, kFfmpegByteRanges,
                                                 kFfmpegTimeline, kFfmpegList,  kLiveTemplate};
  const std::vector<std::string_view> pieces = {"0",
                                                "-1",
                                                "99999999999",
                                                "4611686018427387903",
                                                "1e308",
                                                "$",
                                                "%",
                                                "\"",
                                                "\n",
                                                "?",
                                                "../",
                                                "//",
                                                "@",
                                                "$Time$",
                                                "#EXT-X-SKIP:SKIPPED-SEGMENTS=2\n"};
  constexpr std::size_t kBytes = 64 * kKiB;
  Catalogue catalogue(kBytes);
  std::mt19937 random(1);
  int parsed_count = 0;
  const auto start = std::chrono::steady_clock::now();
  for (int run = 0; run < 6000; ++run) {
    std::string text(samples[random() % samples.size()]);
    for (auto edits = 1 + random() % 2; edits > 0; --edits) {
      const std::size_t anywhere = random() % text.size();
      const std::size_t at =
          run % 2 == 0 ? anywhere : std::min(text.find_first_of("0123456789", anywhere), text.size());
      const std::size_t erased = random() % 3;
      text.replace(at, erased, pieces[random() % pieces.size()]);
    }
    const auto [manifest, problem, lifetime, names_other_hosts] = parse(text);
    ASSERT_EQ(manifest.has_value(), problem == ManifestProblem::none) << text;
    if (!manifest) continue;
    ++parsed_count;
    catalogue.add(concat("s h /v/", random() % 16), *manifest, {});
    ASSERT_LE(catalogue.heap_bytes(), kBytes);
    for (const Rendition& rendition : manifest->renditions) {
      if (const auto segment = rendition.segments.at(rendition.first_position))
        catalogue.find(segment->target, 2000);
    }
  }
  EXPECT_GT(parsed_count, 1500);
  EXPECT_LT(std::chrono::steady_clock::now() - start, 60s);
}

}  // namespace
}  // namespace ringcast::media
