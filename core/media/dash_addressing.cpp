#include "core/media/dash_addressing.h"

#include "core/media/dash_xml.h"

namespace ringcast::media {
namespace {

std::optional<std::uint64_t> number_of(Reading& reading, pugi::xml_node node, const char* attribute,
                                       std::optional<std::uint64_t> otherwise = std::nullopt) {
  const std::string_view text = text_of(node, attribute);
  if (text.empty()) return otherwise;
  const auto number = parse_digits(text);
  reading.expect(number && *number < kLargestNumber);
  return number;
}

// The schema has no negative times, but packagers write them for media that begins before its period.
std::optional<std::uint64_t> time_of(Reading& reading, pugi::xml_node node, const char* attribute,
                                     std::optional<std::uint64_t> otherwise = std::nullopt) {
  const std::string_view text = text_of(node, attribute);
  if (!text.starts_with('-')) return number_of(reading, node, attribute, otherwise);
  const std::uint64_t magnitude = parse_digits(text.substr(1)).value_or(kLargestNumber);
  reading.expect(magnitude < kLargestNumber);
  return 0 - magnitude;
}

Source source_of(Reading& reading, pugi::xml_node node, const char* url, const char* range) {
  Source source{text_of(node, url), std::nullopt};
  if (const std::string_view text = text_of(node, range); !text.empty()) {
    const auto specs = http::parse_range(concat("bytes=", text)).specs;
    if (reading.expect(specs.size() == 1 && !specs[0].suffix)) source.range = specs[0].range;
  }
  return source;
}

std::vector<Series> timeline_of(Reading& reading, pugi::xml_node timeline) {
  std::vector<Series> all;
  for (const pugi::xml_node node : children_named(timeline, "S")) {
    Series series{time_of(reading, node, "t"), number_of(reading, node, "d").value_or(0), std::nullopt,
                  number_of(reading, node, "n")};
    if (!text_of(node, "r").starts_with('-')) series.count = number_of(reading, node, "r").value_or(0) + 1;
    if (!reading.expect(series.duration > 0) || !reading.limit(all.size() < kMaxSegments)) break;
    all.push_back(series);
  }
  return all;
}

// Those on this host come first.
void read_base(Reading& reading, Addressing& addressing, pugi::xml_node element) {
  const auto nodes = children_named(element, "BaseURL");
  if (nodes.empty() || !reading.count_segments(nodes.size())) return;
  std::vector<std::string> bases;
  for (const pugi::xml_node node : nodes) {
    auto base = reading.resolve(addressing.base, trim(node.child_value()));
    if (base) bases.push_back(std::move(*base));
  }
  std::ranges::stable_partition(bases, [](const std::string& base) { return base.starts_with('/'); });
  const auto choices = static_cast<unsigned>(std::clamp<std::size_t>(bases.size(), 1, kMaxMirrors));
  addressing.base =
      bases.empty() ? std::nullopt : std::optional(std::move(bases[addressing.mirror % choices]));
  addressing.mirror /= choices;
  addressing.mirrors = std::min(addressing.mirrors * choices, kMaxMirrors);
  addressing.has_base_url = true;
}

void read_segment_element(Reading& reading, Addressing& addressing, pugi::xml_node node) {
  addressing.timescale = number_of(reading, node, "timescale", addressing.timescale);
  if (const std::string_view duration = text_of(node, "duration"); !duration.empty()) {
    addressing.duration = parse_decimal(duration);
    reading.expect(addressing.duration >= 0 && addressing.duration < static_cast<double>(kLargestNumber));
  }
  addressing.start_number = number_of(reading, node, "startNumber", addressing.start_number);
  addressing.end_number = number_of(reading, node, "endNumber", addressing.end_number);
  addressing.time_offset = time_of(reading, node, "presentationTimeOffset", addressing.time_offset);
  if (node.attribute("indexRange")) addressing.index_range = source_of(reading, node, "", "indexRange").range;
  if (node.attribute("media")) addressing.media = text_of(node, "media");
  if (node.attribute("initialization")) addressing.init_template = text_of(node, "initialization");
  if (const pugi::xml_node init = child_named(node, "Initialization")) {
    addressing.init = source_of(reading, init, "sourceURL", "range");
    addressing.init_template = {};
  }
  if (const pugi::xml_node timeline = child_named(node, "SegmentTimeline")) {
    addressing.timeline = std::make_shared<const std::vector<Series>>(timeline_of(reading, timeline));
  } else if (node.attribute("duration")) {
    addressing.timeline.reset();
  }
  std::vector<Source> list;
  for (const pugi::xml_node url : children_named(node, "SegmentURL")) {
    if (!reading.limit(list.size() < kMaxSegments)) break;
    list.push_back(source_of(reading, url, "media", "mediaRange"));
  }
  if (!list.empty()) addressing.list = std::make_shared<const std::vector<Source>>(std::move(list));
}

}  // namespace

Addressing inherit(Reading& reading, Addressing outer, pugi::xml_node element) {
  using enum Addressing::Mode;
  read_base(reading, outer, element);
  for (const auto& [name, mode] : {std::pair("SegmentBase", single_file), std::pair("SegmentList", list),
                                   std::pair("SegmentTemplate", templated)}) {
    if (const pugi::xml_node node = child_named(element, name)) {
      outer.mode = mode;
      read_segment_element(reading, outer, node);
    }
  }
  return outer;
}

}  // namespace ringcast::media
