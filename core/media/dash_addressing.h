// How a DASH representation names its segments, as inherited from the elements around it.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <pugixml.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "core/media/reading.h"

namespace ringcast::media {

// An S element of a timeline.
struct Series {
  std::optional<std::uint64_t> time;
  std::uint64_t duration = 0;
  std::optional<std::uint64_t> count;  // Nothing if it repeats until the next series or the period's end.
  std::optional<std::uint64_t> number;
};

// An empty URL stands for the base.
struct Source {
  std::string_view url;
  std::optional<http::ByteRange> range;
};

// Each element is read once and shared, so that many representations can't multiply the work.
struct Addressing {
  enum class Mode : std::uint8_t { single_file, list, templated };

  Mode mode = Mode::single_file;
  std::optional<std::string> base;  // Nothing if it isn't HTTP.
  // Several BaseURLs are alternatives. This chooses among them, as a number with a digit for each element.
  unsigned mirror = 0;
  unsigned mirrors = 1;  // How many choices there have been so far.
  bool has_base_url = false;
  std::string_view media;
  std::string_view init_template;
  std::optional<Source> init;
  std::optional<http::ByteRange> index_range;
  std::optional<std::uint64_t> timescale;
  std::optional<double> duration;
  std::optional<std::uint64_t> start_number;
  std::optional<std::uint64_t> end_number;
  std::optional<std::uint64_t> time_offset;  // This and the times may be negative, modulo 2^64.
  std::shared_ptr<const std::vector<Series>> timeline;
  std::shared_ptr<const std::vector<Source>> list;
};

// `outer`, with what the children of `element` say in its place.
Addressing inherit(Reading& reading, Addressing outer, pugi::xml_node element);

}  // namespace ringcast::media
