#include "core/media/catalogue.h"

#include <gtest/gtest.h>

#include "core/media/naming.h"
#include "unit/core/media/samples.h"

namespace ringcast::media {
namespace {

// Segments `first` up to `end`, with the number between `before` and `after`.
std::string playlist(std::string_view before, int first, int end, std::string_view after = ".ts") {
  std::string text = concat("#EXTM3U\n#EXT-X-MEDIA-SEQUENCE:", first, "\n");
  for (int i = first; i < end; ++i) append(text, "#EXTINF:2,\n", before, i, after, "\n");
  return text;
}

class CatalogueTest : public testing::Test {
 protected:
  void add(std::string_view target, std::string_view text) {
    const auto parsed = parse(text, target);
    ASSERT_TRUE(parsed.manifest);
    const auto namer = [](std::string_view url) { return Name{key_of(url), key_of(url)}; };
    has_restarted =
        catalogue.add(key_of(target), name_segments(parsed.manifest.value_or(Manifest{}), namer).by_key, now);
  }
  static std::string key_of(std::string_view target) {
    std::string key;
    http::make_key(key, "site", "host", target, {});
    return key;
  }
  bool has(std::string_view target) { return catalogue.find(key_of(target), 0).has_value(); }
  Listing at(std::string_view target, std::uint64_t offset = 0, std::vector<Footprint> trail = {}) {
    const auto listing = catalogue.find(key_of(target), offset, {0, trail});
    EXPECT_TRUE(listing) << target;
    return listing.value_or(Listing{});
  }
  Segment next(std::string_view target, std::uint64_t offset = 0, std::vector<Footprint> trail = {}) {
    const auto listed = at(target, offset, std::move(trail)).next;
    return listed ? Segment{0, std::string(http::target_of_key(listed->key)), listed->range} : Segment{};
  }

  Instant now;
  bool has_restarted = false;
  static constexpr std::size_t kBytes = 256 * kKiB;
  Catalogue catalogue{kBytes};
};

TEST_F(CatalogueTest, PlacesPartsOnATimelineOfTheirOwnWithTheirVariantsBitrate) {
  const auto list = [](const std::string& parts) {
    return "#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXT-X-PART-INF:PART-TARGET=1\n#EXT-X-MEDIA-SEQUENCE:7\n"
           "#EXT-X-PART:URI=\"7a.m4s\"\n#EXT-X-PART:URI=\"7b.m4s\"\n#EXTINF:2,\n7.m4s\n" +
           parts;
  };
  add("/v/master.m3u8", kFfmpegMaster);
  add("/v/media_0.m3u8", list("#EXT-X-PART:URI=\"8a.m4s\"\n#EXT-X-PRELOAD-HINT:TYPE=PART,URI=\"8b.m4s\"\n"));
  EXPECT_EQ(next("/v/7b.m4s").target, "/v/8a.m4s");
  EXPECT_EQ(at("/v/8b.m4s").position, at("/v/8a.m4s").position + 1);
  EXPECT_FALSE(at("/v/8a.m4s").next);
  EXPECT_NE(at("/v/7a.m4s").ring, at("/v/7.m4s").ring);
  EXPECT_EQ(at("/v/7a.m4s").caption.bits_per_second, 249884U);

  add("/v/media_0.m3u8", list("#EXT-X-PART:URI=\"8.m4s\",BYTERANGE=\"100@0\"\n"));
  EXPECT_EQ(at("/v/8.m4s").position, 8U);
  EXPECT_FALSE(at("/v/7.m4s").next);
}

TEST_F(CatalogueTest, PlacesASegment) {
  add("/v/a.m3u8", kFfmpegMedia);
  const Listing listing = at("/v/chunk-stream0-00002.m4s");
  EXPECT_EQ(listing.position, 2U);
  EXPECT_EQ(listing.first_position, 1U);
  EXPECT_EQ(listing.last_position, 2U);
  EXPECT_FALSE(listing.next);
  EXPECT_EQ(next("/v/chunk-stream0-00001.m4s?CMCD=br%3D1").target, "/v/chunk-stream0-00002.m4s");
  EXPECT_TRUE(at("/v/init-stream0.m4s").is_init);
  EXPECT_FALSE(at("/v/init-stream0.m4s").next);
  EXPECT_FALSE(has("/v/chunk-stream0-00003.m4s"));
  EXPECT_FALSE(has("/v/chunk-stream0-1.m4s"));
  EXPECT_FALSE(catalogue.find("site other /v/chunk-stream0-00001.m4s", 0));
}

TEST_F(CatalogueTest, AMasterJoinsPlaylistsThatComeBeforeOrAfterIt) {
  add("/v/media_0.m3u8", playlist("hi", 0, 3));
  add("/v/media_2.m3u8", playlist("audio", 0, 3));
  const Listing alone = at("/v/hi1.ts");
  add("/v/master.m3u8", kFfmpegMaster);
  add("/v/media_1.m3u8?token=1&_HLS_msn=4", playlist("lo", 0, 3));
  EXPECT_EQ(at("/v/hi1.ts").ring, at("/v/lo1.ts").ring);
  EXPECT_NE(at("/v/hi1.ts").ring, at("/v/audio1.ts").ring);
  EXPECT_EQ(at("/v/hi1.ts").rendition, alone.rendition);
  EXPECT_NE(at("/v/lo1.ts").rendition, alone.rendition);
  EXPECT_EQ(at("/v/hi1.ts").layer, 1U);
  EXPECT_EQ(at("/v/lo1.ts").layer, 0U);
  EXPECT_FALSE(has("/v/media_0.m3u8"));
}

TEST_F(CatalogueTest, AWindowSlides) {
  add("/a.m3u8", playlist("s", 8, 11));
  const Listing before = at("/s10.ts");
  EXPECT_FALSE(before.next);
  add("/a.m3u8?_HLS_msn=11&CMCD=su", playlist("s", 10, 13));
  const Listing after = at("/s10.ts");
  EXPECT_EQ(std::tie(after.ring, after.rendition, after.position),
            std::tie(before.ring, before.rendition, before.position));
  EXPECT_EQ(after.first_position, 10U);
  EXPECT_FALSE(after.last_position);
  // A viewer with the older reading may still ask for it.
  EXPECT_EQ(at("/s8.ts").position, 8U);
  add("/a.m3u8", playlist("s", 25, 28));
  EXPECT_FALSE(has("/s8.ts"));
}

TEST_F(CatalogueTest, ADeltaPlaylistKeepsWhatItSkips) {
  add("/a.m3u8", playlist("s", 0, 5));
  add("/a.m3u8?_HLS_skip=YES",
      "#EXTM3U\n#EXT-X-MEDIA-SEQUENCE:1\n#EXT-X-SKIP:SKIPPED-SEGMENTS=3\n"
      "#EXTINF:2,\ns4.ts\n#EXTINF:2,\ns5.ts\n");
  EXPECT_EQ(next("/s3.ts").target, "/s4.ts");
  EXPECT_EQ(at("/s5.ts").position, 5U);
  EXPECT_EQ(at("/s5.ts").first_position, 1U);
}

TEST_F(CatalogueTest, ASlidingTimelineKeepsItsPositions) {
  const auto mpd = [](std::string_view series) {
    return concat(
        "<MPD type='dynamic'><Period><AdaptationSet><SegmentTemplate media='$Time$.m4s'><SegmentTimeline>",
        series,
        "</SegmentTimeline></SegmentTemplate><Representation id='v'/></AdaptationSet></Period></MPD>");
  };
  add("/a.mpd", mpd("<S t='900' d='3'/><S d='5'/><S d='2' r='1'/>"));
  const Listing before = at("/910.m4s");
  add("/a.mpd", mpd("<S t='903' d='5'/><S d='2' r='1'/><S d='7'/>"));
  EXPECT_EQ(at("/910.m4s").position, before.position);
  add("/a.mpd?viewer=2", mpd("<S t='912' d='7' r='3'/>"));
  EXPECT_EQ(at("/919.m4s").position, before.position + 2);
  EXPECT_EQ(at("/919.m4s").rendition, before.rendition);
}

TEST_F(CatalogueTest, NothingUnpublishedComesNext) {
  add("/a.mpd", kLiveTemplate);
  EXPECT_EQ(next("/49999.m4s").target, "/50000.m4s");
  EXPECT_FALSE(at("/50000.m4s").next);
  EXPECT_EQ(at("/50010.m4s").position, 50010U);
  EXPECT_FALSE(at("/50010.m4s").next);
  EXPECT_EQ(at("/50000.m4s").first_position, 49970U);
  EXPECT_FALSE(has("/1.m4s"));
}

TEST_F(CatalogueTest, NextCrossesPeriods) {
  const auto period = [](std::string_view name) {
    return concat("<Period duration='PT4S'><AdaptationSet><SegmentTemplate duration='2' media='", name,
                  "$Number$'/><Representation id='v'/></AdaptationSet></Period>");
  };
  add("/a.mpd", concat("<MPD>", period("a"), period("b"), "</MPD>"));
  EXPECT_EQ(next("/a2").target, "/b1");
  EXPECT_EQ(at("/a2").last_position, 4U);
}

TEST_F(CatalogueTest, NoTokenIsLent) {
  add("/a.m3u8?t=A", playlist("s", 0, 3, ".ts?sig=A"));
  const Listing first = at("/s0.ts?sig=A");
  add("/a.m3u8?t=B", playlist("s", 0, 3, ".ts?sig=B"));
  EXPECT_EQ(next("/s0.ts?sig=A").target, "/s1.ts?sig=A");
  EXPECT_EQ(next("/s0.ts?CMCD=su&sig=B").target, "/s1.ts?sig=B");
  EXPECT_EQ(next("/s0.ts?sig=C&CMCD=su").target, "/s1.ts?sig=C");
  EXPECT_EQ(next("/s0.ts").target, "/s1.ts");
  EXPECT_EQ(at("/s0.ts?sig=B").ring, first.ring);
  EXPECT_EQ(at("/s0.ts?sig=B").rendition, first.rendition);

  add("/b.m3u8?t=A", "#EXTM3U\n#EXTINF:2,\nfree.ts\n#EXTINF:2,\nx.ts?sig=1\n#EXTINF:2,\ny.ts?sig=2\n");
  EXPECT_FALSE(at("/free.ts").next);
  EXPECT_EQ(next("/free.ts", 0, {{list_id_of(key_of("/b.m3u8?t=A"))}}).target, "/x.ts?sig=1");
  EXPECT_EQ(next("/x.ts?sig=1&uid=7").target, "/y.ts?sig=2&uid=7");
  EXPECT_FALSE(at("/x.ts?sig=9").next);
  EXPECT_EQ(next("/x.ts?sig=1").target, "/y.ts?sig=2");
}

TEST_F(CatalogueTest, AQueryMayBeAllThatTellsSegmentsApart) {
  add("/list?id=1", playlist("get?id=1&n=", 0, 3, ""));
  add("/list?id=2", playlist("get?id=2&n=", 0, 3, ""));
  add("/list?id=3", "#EXTM3U\n#EXTINF:2,\nblob?a\n#EXTINF:2,\nblob?b\n");
  EXPECT_EQ(next("/get?id=1&n=1").target, "/get?id=1&n=2");
  EXPECT_NE(at("/get?id=1&n=1").ring, at("/get?id=2&n=1").ring);
  EXPECT_EQ(at("/blob?b").position, 1U);
  EXPECT_FALSE(has("/get"));
  EXPECT_FALSE(has("/blob?c"));
}

TEST_F(CatalogueTest, ASingleFileIsPlacedByOffset) {
  add("/a.m3u8", kFfmpegByteRanges);
  EXPECT_TRUE(at("/c.m4s", 0).is_init);
  EXPECT_TRUE(at("/c.m4s", 1951).is_in_ranges);
  EXPECT_EQ(next("/c.m4s", 21115).range, (http::ByteRange{21116, 38373}));
  EXPECT_FALSE(at("/c.m4s", 21116).next);
  EXPECT_FALSE(at("/c.m4s", 99999).next);

  add("/a.mpd",
      "<MPD><Period><AdaptationSet><Representation><BaseURL>a.mp4</BaseURL></Representation>"
      "<Representation><BaseURL>b.mp4</BaseURL><SegmentBase indexRange='10-19'><Initialization range='0-9'/>"
      "</SegmentBase></Representation></AdaptationSet></Period></MPD>");
  EXPECT_TRUE(at("/a.mp4", 5000).is_in_ranges);
  EXPECT_TRUE(at("/b.mp4", 0).is_init);
  EXPECT_FALSE(at("/b.mp4", 10).is_init);
  EXPECT_EQ(at("/b.mp4").head_bytes, 20U);
  EXPECT_EQ(at("/a.mp4").ring, at("/b.mp4").ring);
}

TEST_F(CatalogueTest, AnAdvertisementInManyTitlesIsPlacedByItsViewersTrail) {
  const auto film = [](int title) {
    return concat("#EXTM3U\n#EXTINF:2,\n/ad.ts\n#EXTINF:2,\n", title,
                  "a.ts\n#EXTINF:2,\n/ad.ts\n#EXTINF:2,\n", title, "b.ts\n#EXT-X-ENDLIST\n");
  };
  for (int title = 0; title < 40; ++title) add(concat("/", title, ".m3u8"), film(title));
  EXPECT_TRUE(at("/ad.ts").is_shared);
  EXPECT_FALSE(at("/0a.ts").is_shared);
  for (const int title : {0, 39}) {
    const ListId list = list_id_of(key_of(concat("/", title, ".m3u8?_HLS_skip=YES")));
    EXPECT_EQ(next("/ad.ts", 0, {{list}}).target, concat("/", title, "a.ts"));
    EXPECT_EQ(next("/ad.ts", 0, {{list, 1}}).target, concat("/", title, "b.ts"));
  }
}

TEST_F(CatalogueTest, OneTitleInTwoFormatsOrWithAKeyFramePlaylistIsNotAmbiguous) {
  add("/a.m3u8", playlist("s", 1, 9) + "#EXT-X-ENDLIST\n");
  add("/a.mpd",
      "<MPD mediaPresentationDuration='PT16S'><Period><AdaptationSet><Representation id='v'>"
      "<SegmentTemplate duration='2' media='s$Number$.ts'/></Representation></AdaptationSet></Period></MPD>");
  add("/i.m3u8", "#EXTM3U\n#EXT-X-I-FRAMES-ONLY\n#EXTINF:2,\n#EXT-X-BYTERANGE:9@0\ns3.ts\n");
  EXPECT_FALSE(at("/s3.ts").is_shared || at("/s3.ts").is_in_ranges);
  EXPECT_EQ(next("/s3.ts").target, "/s4.ts");
}

TEST_F(CatalogueTest, ANewPeriodWithAShorterLadderGoesOnInTheNearestRungAfterItsInitSegment) {
  const auto period = [](std::string_view representations) {
    return concat(
        "<Period duration='PT2S'><AdaptationSet><SegmentTemplate duration='2' "
        "media='$RepresentationID$$Number$' "
        "initialization='$RepresentationID$.init'/>",
        representations, "</AdaptationSet></Period>");
  };
  add("/a.mpd",
      concat("<MPD>",
             period("<Representation id='lo' bandwidth='1'/><Representation id='hi' bandwidth='9'/>"),
             period("<Representation id='ad' bandwidth='2'/>"), "</MPD>"));
  for (const std::string_view target : {"/lo1", "/hi1"}) {
    EXPECT_EQ(next(target).target, "/ad1");
    EXPECT_EQ(at(target).next_init.value_or(Listing::Next{}).key, key_of("/ad.init"));
  }
}

TEST_F(CatalogueTest, AnEncoderThatStartsAgainOutdatesItsSegmentsAndOneThatLagsDoesNot) {
  add("/a.m3u8", playlist("s", 50, 56));
  add("/a.m3u8", playlist("s", 49, 55));
  EXPECT_FALSE(has_restarted);
  EXPECT_LT(at("/s50.ts").valid_from, now);
  add("/a.m3u8", playlist("s", 0, 2));
  EXPECT_TRUE(has_restarted);
  const Instant restart = std::exchange(now, now + std::chrono::seconds(2));
  add("/a.m3u8", playlist("s", 0, 3));
  EXPECT_FALSE(has_restarted);
  EXPECT_EQ(at("/s2.ts").valid_from, restart);
}

TEST_F(CatalogueTest, ForgetsWhatWasUsedLeastRecently) {
  add("/0/a.m3u8", playlist("s", 0, 5000));
  EXPECT_LT(catalogue.heap_bytes(), 2 * kKiB);
  for (int title = 1; title < 1000; ++title) {
    add(concat("/", title, "/a.m3u8"), playlist("s", 0, 3));
    ASSERT_TRUE(has("/0/s4999.ts"));
    ASSERT_LE(catalogue.heap_bytes(), kBytes);
  }
  EXPECT_FALSE(has("/1/s0.ts"));
  EXPECT_TRUE(has("/999/s0.ts"));
}

}  // namespace
}  // namespace ringcast::media
