// Manifests in the shapes that ffmpeg writes, and ways to look at what was parsed.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "core/base/text.h"
#include "core/media/manifest.h"

namespace ringcast::media {

inline constexpr std::string_view kFfmpegMaster = R"(#EXTM3U
#EXT-X-VERSION:7
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="group_A1",NAME="audio_2",DEFAULT=YES,URI="media_2.m3u8"
#EXT-X-STREAM-INF:BANDWIDTH=249884,RESOLUTION=32x32,CODECS="avc1.f40009,mp4a.40.2",AUDIO="group_A1"
media_0.m3u8

#EXT-X-STREAM-INF:BANDWIDTH=148968,RESOLUTION=32x32,CODECS="avc1.f4000a,mp4a.40.2",AUDIO="group_A1"
media_1.m3u8
)";

inline constexpr std::string_view kFfmpegMedia = R"(#EXTM3U
#EXT-X-VERSION:6
#EXT-X-TARGETDURATION:2
#EXT-X-MEDIA-SEQUENCE:1
#EXT-X-MAP:URI="init-stream0.m4s"
#EXTINF:2.000000,
#EXT-X-PROGRAM-DATE-TIME:2026-12-20T07:34:54.000+0000
chunk-stream0-00001.m4s
#EXTINF:1.000000,
#EXT-X-PROGRAM-DATE-TIME:2026-12-20T07:34:56.000+0000
chunk-stream0-00002.m4s
#EXT-X-ENDLIST
)";

inline constexpr std::string_view kFfmpegByteRanges = R"(#EXTM3U
#EXT-X-VERSION:7
#EXT-X-TARGETDURATION:2
#EXT-X-MEDIA-SEQUENCE:0
#EXT-X-MAP:URI="c.m4s",BYTERANGE="1951@0"
#EXTINF:2.000000,
#EXT-X-BYTERANGE:19165@1951
c.m4s
#EXTINF:2.000000,
#EXT-X-BYTERANGE:17257@21116
c.m4s
#EXT-X-ENDLIST
)";

inline constexpr std::string_view kFfmpegTimeline = R"(<?xml version="1.0" encoding="utf-8"?>
<MPD xmlns="urn:mpeg:dash:schema:mpd:2011" type="static" mediaPresentationDuration="PT5.0S">
<Period id="0" start="PT0.0S">
 <AdaptationSet id="0" contentType="video" segmentAlignment="true">
  <Representation id="0" mimeType="video/mp4" bandwidth="200000">
   <SegmentTemplate timescale="10240" initialization="init-stream$RepresentationID$.m4s"
                    media="chunk-stream$RepresentationID$-$Number%05d$.m4s" startNumber="1">
    <SegmentTimeline><S t="0" d="20480" r="1" /><S d="10240" /></SegmentTimeline>
   </SegmentTemplate>
  </Representation>
 </AdaptationSet>
 <AdaptationSet id="1" contentType="audio" segmentAlignment="true">
  <Representation id="2" mimeType="audio/mp4" bandwidth="48000">
   <SegmentTemplate timescale="8000" initialization="init-stream$RepresentationID$.m4s"
                    media="chunk-stream$RepresentationID$-$Number%05d$.m4s" startNumber="1">
    <SegmentTimeline><S t="0" d="15360" /><S d="16384" /><S d="8256" /></SegmentTimeline>
   </SegmentTemplate>
  </Representation>
 </AdaptationSet>
</Period></MPD>)";

inline constexpr std::string_view kFfmpegList = R"(<MPD type="static" mediaPresentationDuration="PT4.0S">
<Period id="0" start="PT0.0S"><AdaptationSet id="0" contentType="video">
 <Representation id="0" mimeType="video/mp4" bandwidth="200000">
  <BaseURL>b-stream0.mp4</BaseURL>
  <SegmentList timescale="1000000" duration="2000000" startNumber="1">
   <Initialization range="0-830" />
   <SegmentURL mediaRange="831-6779" indexRange="831-882" />
   <SegmentURL mediaRange="6780-12104" indexRange="6780-6831" />
  </SegmentList>
 </Representation>
</AdaptationSet></Period></MPD>)";

// At kNow, 50,000 segments have been published.
inline constexpr Date kNow{std::chrono::seconds(100'001)};
inline constexpr std::string_view kLiveTemplate = R"(<MPD type="dynamic" minimumUpdatePeriod="PT500S"
 availabilityStartTime="1970-01-01T00:00:00.000Z" timeShiftBufferDepth="PT1M">
<Period start="PT0.0S"><AdaptationSet><Representation id="0">
 <SegmentTemplate timescale="1000000" duration="2000000" media="$Number$.m4s" startNumber="1"/>
</Representation></AdaptationSet></Period></MPD>)";

inline ParsedManifest parse(std::string_view text, std::string_view target = "/v/index") {
  return parse_manifest(text, {"cdn.test", target, kNow});
}

// For each rendition, its published segments as "position=target[begin,end)".
inline std::vector<std::string> listed(std::string_view text) {
  std::vector<std::string> all;
  const Manifest manifest = parse(text).manifest.value_or(Manifest{});
  for (const Rendition& rendition : manifest.renditions) {
    std::string& out = all.emplace_back();
    for (std::uint64_t position = rendition.first_position; position < rendition.end_position; ++position) {
      const auto segment = rendition.segments.at(position);
      if (!segment) continue;
      append(out, out.empty() ? "" : " ", position, "=", segment->target);
      if (segment->range) append(out, "[", segment->range->begin, ",", segment->range->end, ")");
    }
  }
  return all;
}

using Lines = std::vector<std::string>;

}  // namespace ringcast::media
