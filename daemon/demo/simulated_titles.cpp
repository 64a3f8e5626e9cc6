#include "daemon/demo/simulated_titles.h"

#include "core/base/text.h"

namespace ringcast {
namespace {

std::string master_of(const SimulatedTitle& title) {
  std::string text = "#EXTM3U\n";
  for (std::size_t rendition = 0; rendition < kSimulatedBitrates.size(); ++rendition)
    append(text, "#EXT-X-STREAM-INF:BANDWIDTH=", kSimulatedBitrates[rendition], "\n",
           title.playlist_target(rendition), "\n");
  return text;
}

std::string playlist_of(const SimulatedTitle& title, std::size_t rendition) {
  std::string text = "#EXTM3U\n#EXT-X-VERSION:3\n#EXT-X-TARGETDURATION:1\n";
  for (unsigned number = 0; number < title.segments; ++number)
    append(text, "#EXTINF:", std::to_string(to_seconds(kSimulatedSegment)), ",\n",
           title.segment_target(rendition, number), "\n");
  return text + "#EXT-X-ENDLIST\n";
}

}  // namespace

std::string SimulatedTitle::master_target() const { return concat("/simulated/", name, "/master.m3u8"); }

std::string SimulatedTitle::playlist_target(std::size_t rendition) const {
  return concat("/simulated/", name, "/", rendition, "/index.m3u8");
}

std::string SimulatedTitle::segment_target(std::size_t rendition, unsigned number) const {
  return concat("/simulated/", name, "/", rendition, "/", number, ".ts");
}

std::optional<std::string> simulated_file(std::string_view path) {
  std::string_view file = path.substr(path.rfind('/') + 1);
  const auto number = static_cast<unsigned>(parse_digits(take_until(file, '.')).value_or(0));
  for (const SimulatedTitle& title : kSimulatedTitles) {
    if (path == title.master_target()) return master_of(title);
    for (std::size_t rendition = 0; rendition < kSimulatedBitrates.size(); ++rendition) {
      if (path == title.playlist_target(rendition)) return playlist_of(title, rendition);
      if (number < title.segments && path == title.segment_target(rendition, number))
        return std::string(kSimulatedBitrates[rendition] / 8 * kSimulatedSegment.count() / 1000, '\0');
    }
  }
  return std::nullopt;
}

}  // namespace ringcast
