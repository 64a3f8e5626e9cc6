#include "core/media/dash.h"

#include <gtest/gtest.h>

#include "core/media/iso8601.h"
#include "unit/core/media/samples.h"

namespace ringcast::media {
namespace {

std::string mpd(std::string_view set, std::string_view duration = "PT6S") {
  return concat("<MPD mediaPresentationDuration='", duration, "'><Period><AdaptationSet>", set,
                "</AdaptationSet></Period></MPD>");
}

std::string templated(std::string_view attributes, std::string_view timeline = "",
                      std::string_view duration = "PT6S") {
  return mpd(concat("<SegmentTemplate ", attributes, ">",
                    timeline.empty() ? "" : concat("<SegmentTimeline>", timeline, "</SegmentTimeline>"),
                    "</SegmentTemplate><Representation id='r' bandwidth='64'/>"),
             duration);
}

TEST(Dash, ReadsWhatFfmpegWrites) {
  EXPECT_EQ(
      listed(kFfmpegTimeline),
      (Lines{"1=/v/chunk-stream0-00001.m4s 2=/v/chunk-stream0-00002.m4s 3=/v/chunk-stream0-00003.m4s",
             "1=/v/chunk-stream2-00001.m4s 2=/v/chunk-stream2-00002.m4s 3=/v/chunk-stream2-00003.m4s"}));
  EXPECT_EQ(listed(kFfmpegList), Lines{"1=/v/b-stream0.mp4[831,6780) 2=/v/b-stream0.mp4[6780,12105)"});
}

TEST(Dash, ExpandsTemplates) {
  EXPECT_EQ(
      listed(templated(
          "duration='4' startNumber='9' media='$RepresentationID$/$Bandwidth%03d$$$$Number%02d$?a&amp;b'")),
      Lines{"9=/v/r/064$09?a&b 10=/v/r/064$10?a&b"});
  EXPECT_EQ(listed(templated("duration='1' endNumber='2' media='$Number$'")), Lines{"1=/v/1 2=/v/2"});
  EXPECT_EQ(listed(templated("duration='1001' timescale='30000' media='$Number$'", "", "PT0.066734S")),
            Lines{"1=/v/1 2=/v/2"});
}

TEST(Dash, ALongSeriesIsRightWhetherOrNotItIsEven) {
  EXPECT_EQ(listed(templated("media='$Time%02d$'", "<S t='5' d='40' r='3'/>")),
            Lines{"1=/v/05 2=/v/45 3=/v/85 4=/v/125"});
  EXPECT_EQ(listed(templated("media='7$Time$'", "<S t='7' d='1' r='3'/>")),
            Lines{"1=/v/77 2=/v/78 3=/v/79 4=/v/710"});
}

TEST(Dash, ASeriesRepeatsUntilTheNextOrTheEnd) {
  EXPECT_EQ(listed(templated("media='$Time$' presentationTimeOffset='100'",
                             "<S t='100' d='1' r='-1'/><S t='102' d='2' r='-1'/>")),
            Lines{"1=/v/100 2=/v/101 3=/v/102 4=/v/104"});
}

TEST(Dash, InheritsThroughPrefixedElements) {
  EXPECT_EQ(
      listed(R"(<d:MPD xmlns:d="urn:mpeg:dash:schema:mpd:2011">
    <d:BaseURL>http://other.test/</d:BaseURL><d:BaseURL> //cdn.test/$a/ </d:BaseURL>
    <d:Period duration="PT4S"><d:BaseURL>b/</d:BaseURL><d:SegmentTemplate timescale="10" duration="20"/>
    <d:AdaptationSet><d:SegmentTemplate media="$Number$"/>
      <d:Representation id="1"><d:BaseURL>../c/</d:BaseURL></d:Representation>
      <d:Representation id="2"><d:SegmentTemplate startNumber="7"/></d:Representation>
    </d:AdaptationSet></d:Period></d:MPD>)"),
      (Lines{"1=/$a/c/1 2=/$a/c/2", "1=/$a/b/7 2=/$a/b/8", "1=http://other.test/c/1 2=http://other.test/c/2",
             "1=http://other.test/b/7 2=http://other.test/b/8"}));
}

TEST(Dash, PositionsGoOnAcrossPeriods) {
  const auto period = [](std::string_view times, std::string_view name, std::string_view id) {
    return concat("<Period ", times, "><AdaptationSet><SegmentTemplate duration='2' media='", name,
                  "$Number$'/><Representation id='", id, "'/></AdaptationSet></Period>");
  };
  EXPECT_EQ(listed(concat("<MPD mediaPresentationDuration='PT10S'>", period("", "a", "v"),
                          period("start='PT4S' duration='PT2S'", "ad", "x"), period("", "b", "v"), "</MPD>")),
            Lines{"1=/v/a1 2=/v/a2 3=/v/ad1 4=/v/b1 5=/v/b2"});
}

TEST(Dash, SoundGoesOnThroughAPeriodInAnotherLanguage) {
  const auto period = [](std::string_view language) {
    return concat("<Period duration='PT2S'><AdaptationSet contentType='audio' lang='", language,
                  "'><SegmentTemplate duration='2' media='", language,
                  "'/><Representation/></AdaptationSet></Period>");
  };
  EXPECT_EQ(listed(concat("<MPD>", period("en"), period("und"), period("en"), "</MPD>")),
            Lines{"1=/v/en 2=/v/und 3=/v/en"});
}

TEST(Dash, NumbersThatTheSchemaForbidsAreReadAsPlayersReadThem) {
  const auto with = [](std::string_view element) {
    return listed(concat("<MPD mediaPresentationDuration='PT5S'><Period><AdaptationSet>", element,
                         "<Representation id='v'/></AdaptationSet></Period></MPD>"));
  };
  EXPECT_EQ(with("<SegmentTemplate duration='2.002' media='$Number$'/>"), Lines{"1=/v/1 2=/v/2 3=/v/3"});
  EXPECT_EQ(with("<SegmentTemplate media='a$Time$'><SegmentTimeline><S t='-3' d='2' r='-1'/><S t='3' d='2'/>"
                 "</SegmentTimeline></SegmentTemplate>"),
            Lines{"1=/v/a-3 2=/v/a-1 3=/v/a1 4=/v/a3"});
}

TEST(Smooth, RepeatsCountTheFirstFragmentAndADurationMayBeLeftOut) {
  EXPECT_EQ(
      listed(
          R"x(<SmoothStreamingMedia><StreamIndex Type="audio" Url="Q({Bitrate},{CustomAttributes})/F(a={start_time})">
    <QualityLevel Bitrate="64"><CustomAttributes><Attribute Name="k" Value="1"/></CustomAttributes></QualityLevel>
    <c t="0" d="5" r="2"/><c/><c t="17" d="4"/></StreamIndex></SmoothStreamingMedia>)x"),
      Lines{"0=/v/Q(64,k=1)/F(a=0) 1=/v/Q(64,k=1)/F(a=5) 2=/v/Q(64,k=1)/F(a=10) 3=/v/Q(64,k=1)/F(a=17)"});
}

TEST(Dash, LayersFollowDependenciesOrElseBitrates) {
  const auto layers = [](std::string_view first, std::string_view second) {
    const std::string text = mpd(concat(
        "<SegmentTemplate media='$RepresentationID$'/>", "<Representation id='c' bandwidth='9' ", first,
        "/><Representation id='b' bandwidth='5' ", second, "/><Representation id='a' bandwidth='2'/>"));
    const Manifest manifest = parse(text).manifest.value_or(Manifest{});
    std::string out;
    for (const Rendition& rendition : manifest.renditions) append(out, rendition.layer);
    return out;
  };
  EXPECT_EQ(layers("", ""), "210");
  EXPECT_EQ(layers("dependencyId='a'", ""), "100");
  EXPECT_EQ(layers("dependencyId='a b'", "dependencyId='a'"), "210");
}

TEST(Dash, RefusesWhatIsMalformed) {
  for (const std::string& text :
       {templated("duration='0' media='$Number$'"), templated("duration='2' media='$Number'"),
        templated("duration='2' media='$Other$'"), templated("duration='2' timescale='0' media='$Number$'"),
        templated("media='$Time$'", "<S d='0'/>"), templated("duration='2' media='$Number$'", "", ""),
        mpd("", "soon"), std::string("<MPD/>")}) {
    EXPECT_EQ(parse(text).problem, ManifestProblem::malformed) << text;
  }
}

TEST(Dash, HasLimits) {
  const auto times = [](std::size_t count, std::string_view text) {
    return join(Lines(count, std::string(text)), "");
  };
  for (const std::string& text :
       {templated("duration='1' timescale='1000' media='$Number$'", "", "P100Y"),
        templated("media='$Time$'", "<S d='1' r='4000000000'/>"),
        templated("duration='1' media='$Number%033d$'"),
        templated(concat("duration='1' media='", times(4000, "x"), "$Number$/$Time$'"), "", "PT3H"),
        mpd(times(kMaxXmlDepth, "<a>") + times(kMaxXmlDepth, "</a>")),
        mpd(times(kMaxRenditions + 1, "<Representation/>")),
        concat("<MPD>", times(kMaxPeriods + 1, "<Period/>"), "</MPD>")}) {
    EXPECT_EQ(parse(text).problem, ManifestProblem::too_large) << text.substr(0, 200);
  }
}

TEST(Iso8601, Durations) {
  EXPECT_EQ(parse_iso_duration("PT1H2M3.5S"), 3723.5);
  EXPECT_EQ(parse_iso_duration("P0Y0M1DT1M"), 86460);
  for (const char* text : {"", "PT", "1S", "PT1", "PT-1S", "PT1S2M", "P1S"})
    EXPECT_FALSE(parse_iso_duration(text)) << text;
}

TEST(Iso8601, Dates) {
  EXPECT_EQ(parse_iso_date("2001-09-09T01:46:40Z"), 1e9);
  EXPECT_EQ(parse_iso_date("2001-09-09T01:46:40.5"), 1e9 + 0.5);
  EXPECT_EQ(parse_iso_date("2001-09-09T00:16:40-01:30"), 1e9);
  EXPECT_FALSE(parse_iso_date("2001-02-30T00:00:00Z"));
}

}  // namespace
}  // namespace ringcast::media
