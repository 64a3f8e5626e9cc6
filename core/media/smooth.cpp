#include "core/media/smooth.h"

#include <boost/algorithm/string/replace.hpp>

#include "core/http/url.h"
#include "core/media/dash_segments.h"
#include "core/media/dash_template.h"
#include "core/media/dash_xml.h"

namespace ringcast::media {
namespace {

// Unlike DASH's, `r` counts the first fragment too, and `d` may be left to the next one's time.
std::vector<Series> fragments_of(Reading& reading, pugi::xml_node stream) {
  const std::vector<pugi::xml_node> nodes = children_named(stream, "c");
  std::vector<Series> all;
  std::uint64_t time = 0;
  for (std::size_t i = 0; i < nodes.size() && reading.limit(i < kMaxSegments); ++i) {
    time = parse_digits(text_of(nodes[i], "t")).value_or(time);
    const std::uint64_t next =
        i + 1 < nodes.size() ? parse_digits(text_of(nodes[i + 1], "t")).value_or(0) : 0;
    const std::uint64_t duration =
        parse_digits(text_of(nodes[i], "d")).value_or(next > time ? next - time : 1);
    const std::uint64_t count = std::max<std::uint64_t>(1, parse_digits(text_of(nodes[i], "r")).value_or(1));
    if (!reading.expect(duration > 0 && time < kLargestNumber && duration < kLargestNumber / count)) break;
    all.push_back({time, duration, count, std::nullopt});
    time += duration * count;
  }
  return all;
}

std::string template_of(pugi::xml_node stream, pugi::xml_node level) {
  std::vector<std::string> attributes;
  for (const pugi::xml_node node : children_named(child_named(level, "CustomAttributes"), "Attribute"))
    attributes.push_back(concat(text_of(node, "Name"), "=", text_of(node, "Value")));
  std::string text = as_template(text_of(stream, "Url"));
  boost::ireplace_first(text, "{bitrate}", "$Bandwidth$");
  boost::ireplace_first(text, "{start time}", "$Time$");
  boost::ireplace_first(text, "{start_time}", "$Time$");
  if (attributes.empty()) boost::ireplace_first(text, ",{CustomAttributes}", "");
  boost::ireplace_first(text, "{CustomAttributes}", as_template(join(attributes, ",")));
  return text;
}

void read_stream(Reading& reading, pugi::xml_node stream, std::string_view target, Manifest& manifest) {
  const std::vector<pugi::xml_node> levels = children_named(stream, "QualityLevel");
  if (!reading.limit(manifest.renditions.size() + levels.size() <= kMaxRenditions)) return;
  std::vector<std::uint64_t> bitrates;
  bitrates.reserve(levels.size());
  for (const pugi::xml_node level : levels)
    bitrates.push_back(parse_digits(text_of(level, "Bitrate")).value_or(0));
  const std::vector<unsigned> layers = layers_by_bitrate(bitrates);
  const std::string group = concat(text_of(stream, "Type"), " ", text_of(stream, "Name"));

  Addressing addressing;
  addressing.mode = Addressing::Mode::templated;
  addressing.base = http::path_of(target);
  addressing.start_number = 0;
  addressing.timeline = std::make_shared<const std::vector<Series>>(fragments_of(reading, stream));
  for (std::size_t i = 0; i < levels.size() && reading.count_target(group.size()); ++i) {
    const std::string media = template_of(stream, levels[i]);
    addressing.media = media;
    PeriodSegments listed = list_segments(reading, addressing, {{}, manifest.live, {}, {}}, "", bitrates[i]);
    if (listed.segments.empty()) continue;
    for (Segment& segment : listed.segments) segment.position += listed.first_number;
    manifest.renditions.push_back({.group = group,
                                   .name = concat(bitrates[i]),
                                   .layer = layers[i],
                                   .first_position = listed.first_number,
                                   .end_position = listed.first_number + listed.count,
                                   .segments = Segments(listed.segments),
                                   .bits_per_second = bitrates[i]});
  }
}

}  // namespace

ParsedManifest parse_smooth(std::string_view text, const Provenance& from) {
  Reading reading(from.host);
  pugi::xml_document document;
  if (!load_xml(reading, text, document)) return reading.result({}, kUnreadManifestLifetime);
  const pugi::xml_node root = document.document_element();
  Manifest manifest{Manifest::Kind::mpd, iequals(text_of(root, "IsLive"), "true"), {}};
  for (const pugi::xml_node stream : children_named(root, "StreamIndex")) {
    if (reading.ok() && stream.attribute("Url")) read_stream(reading, stream, from.target, manifest);
  }
  const auto lifetime = manifest.live ? std::optional(kMaxLiveLifetime) : std::nullopt;
  return reading.result(std::move(manifest), lifetime);
}

}  // namespace ringcast::media
