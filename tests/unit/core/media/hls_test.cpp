#include "core/media/hls.h"

#include <gtest/gtest.h>

#include "unit/core/media/samples.h"

namespace ringcast::media {
namespace {

TEST(Hls, ReadsWhatFfmpegWrites) {
  EXPECT_EQ(listed(kFfmpegMedia), Lines{"1=/v/chunk-stream0-00001.m4s 2=/v/chunk-stream0-00002.m4s"});
  EXPECT_EQ(listed(kFfmpegByteRanges), Lines{"0=/v/c.m4s[1951,21116) 1=/v/c.m4s[21116,38373)"});
}

TEST(Hls, ARangeWithoutAnOffsetFollowsTheLast) {
  EXPECT_EQ(listed("#EXTM3U\n#EXTINF:2,\n#EXT-X-BYTERANGE:10@5\na\n#EXTINF:2,\n#EXT-X-BYTERANGE:7\na\n"),
            Lines{"0=/v/a[5,15) 1=/v/a[15,22)"});
}

TEST(Hls, GapsAndOtherHostsKeepTheirPositions) {
  EXPECT_EQ(listed("\xEF\xBB\xBF#EXTM3U\r\n#EXTINF:2,\r\n../a b.ts \r\n#EXT-X-GAP\r\n#EXTINF:2,\r\nb.ts\r\n"
                   "#EXTINF:2,\r\nhttp://ads.test/c.ts\r\n#EXTINF:2,\r\nhttps://CDN.test/d.ts?x=1"),
            Lines{"0=/a%20b.ts 2=http://ads.test/c.ts 3=/d.ts?x=1"});
}

TEST(Hls, AVariableThatIsNotDefinedOrGrowsWithoutBoundIsAProblem) {
  const std::string start =
      "#EXTM3U\n#EXT-X-DEFINE:NAME=\"a\",VALUE=\"" + std::string(4000, 'x') + "\"\n#EXTINF:2,\n";
  EXPECT_EQ(parse(start + "{$a}.ts").problem, ManifestProblem::none);
  EXPECT_EQ(parse(start + "{$b}.ts").problem, ManifestProblem::malformed);
  EXPECT_EQ(parse(start + "{$a}{$a}{$a}.ts").problem, ManifestProblem::too_large);
}

TEST(Hls, AMasterHasGroupsAndLayers) {
  const Manifest manifest =
      parse(concat(kFfmpegMaster,
                   "#EXT-X-I-FRAME-STREAM-INF:CODECS=\"a,URI=b\",BANDWIDTH=9,URI=\"trick.m3u8\"\n"
                   "#EXT-X-STREAM-INF:BANDWIDTH=999999,AUDIO=\"other\"\nmedia_1.m3u8\n"
                   "#EXT-X-STREAM-INF:BANDWIDTH=1\nmedia_2.m3u8\n"
                   "#EXT-X-MEDIA:TYPE=CLOSED-CAPTIONS,GROUP-ID=\"cc\"\n"))
          .manifest.value_or(Manifest{});
  Lines members;
  for (const Rendition& member : manifest.renditions) {
    members.push_back(concat(member.segments.stem(0), " ", member.group, " ", member.layer));
  }
  EXPECT_EQ(members, (Lines{"/v/media_0.m3u8 variants 1", "/v/media_1.m3u8 variants 0",
                            "/v/media_2.m3u8 AUDIO group_A1 0", "/v/trick.m3u8 i-frames 0"}));
}

TEST(Hls, RefusesWhatIsMalformed) {
  for (const char* rest : {"a.ts", "#EXT-X-MEDIA-SEQUENCE:-1", "#EXTINF:2,\na\n#EXT-X-MEDIA-SEQUENCE:4",
                           "#EXTINF:2,\n#EXT-X-BYTERANGE:7\na", "#EXT-X-MAP:BYTERANGE=\"1@0\"",
                           "#EXT-X-STREAM-INF:BANDWIDTH=1"}) {
    EXPECT_EQ(parse(concat("#EXTM3U\n", rest)).problem, ManifestProblem::malformed) << rest;
  }
}

TEST(Hls, HasLimits) {
  const auto problem_of = [](std::string_view line, std::size_t count, std::string_view target = "/") {
    std::string text = "#EXTM3U\n";
    for (std::size_t i = 0; i < count; ++i) text += line;
    return parse(text, target).problem;
  };
  EXPECT_EQ(problem_of("#EXT-X-STREAM-INF:\na\n", kMaxRenditions), ManifestProblem::none);
  EXPECT_EQ(problem_of("#EXT-X-STREAM-INF:\na\n", kMaxRenditions + 1), ManifestProblem::too_large);
  EXPECT_EQ(problem_of("#EXTINF:2\na\n", kMaxSegments + 1), ManifestProblem::too_large);
  EXPECT_EQ(problem_of("#EXTINF:2\na\n", 9000, "/" + std::string(4000, 'x') + "/"),
            ManifestProblem::too_large);
}

}  // namespace
}  // namespace ringcast::media
