// Media that the cache looks into: MPEG-TS, and the index of an MP4 file.
#include "core/media/join_points.h"
#include "core/media/segment_index.h"
#include "fuzz/targets.h"

namespace ringcast::fuzz {

void streams(std::string_view input) {
  constexpr std::size_t kStepBytes = 61;
  media::JoinPoints whole(media::StreamFormat::transport);
  media::JoinPoints in_steps(media::StreamFormat::transport);
  whole.scan(input);
  for (std::size_t at = 0; at < input.size(); at += kStepBytes) in_steps.scan(input.substr(at, kStepBytes));
  for (const auto& point : {whole.latest(), in_steps.latest()}) {
    if (!point) continue;
    require(point->offset < input.size() && input[point->offset] == 'G', "a viewer joins at a packet");
    require(!point->tables || point->tables->size() % media::kPacketBytes == 0, "tables are whole packets");
  }

  const auto bytes = [input](http::ByteRange range) {
    require(range.begin <= range.end && range.end <= input.size(), "only the file's own bytes are asked for");
    return std::optional(std::string(input.substr(range.begin, range.size())));
  };
  const auto index = media::SegmentIndex::read(bytes, input.size());
  const auto next = index ? index->after({0, input.size()}) : std::nullopt;
  require(!next || (next->begin == input.size() && next->end >= next->begin), "a segment follows on");
}

}  // namespace ringcast::fuzz
