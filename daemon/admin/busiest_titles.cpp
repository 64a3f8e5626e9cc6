#include "daemon/admin/busiest_titles.h"

#include <boost/json/object.hpp>

#include "core/base/display.h"
#include "core/ring/timeline.h"
#include "daemon/admin/title_names.h"

namespace ringcast {
namespace {

namespace json = boost::json;
using Picture = storage::RingPicture;
using ring::Timeline;

constexpr std::size_t kMaxTimelines = 12;
constexpr std::size_t kMaxNameBytes = 300;

// A file that is listed in ranges is a ring of its own, which only its key leads from.
Locator::Caption caption_of(Locator& locator, const Picture& picture, std::size_t lane) {
  const Locator::Caption caption = locator.caption_of(picture.ring, picture.timeline.lanes[lane].rendition);
  const auto& owner = picture.samples[lane].front();
  return caption.manifest.empty() && owner ? locator.caption_of(owner->key()) : caption;
}

// Its manifest, or else what its objects' paths have in common.
std::string name_of(Locator& locator, const Picture& picture) {
  for (std::size_t lane = 0; lane < picture.samples.size(); ++lane) {
    const Locator::Caption caption = caption_of(locator, picture, lane);
    if (!caption.manifest.empty()) return shown_url(caption.manifest, caption.is_private);
  }
  std::optional<std::string> common;
  bool is_whole = true;
  for (const auto& owners : picture.samples) {
    for (const auto& owner : owners) {
      if (!owner) continue;
      std::string name = shown_url(owner->key());
      is_whole = is_whole && common.value_or(name) == name;
      if (common) name.erase(std::ranges::mismatch(name, *common).in1, name.end());
      common = std::move(name);
    }
  }
  std::string name = common.value_or("");
  while (!is_whole && !name.empty() && is_digit(name.back())) name.pop_back();
  return is_whole ? name : name + "*";
}

json::object json_of(Locator& locator, const Picture& picture) {
  const Timeline& timeline = picture.timeline;
  json::array lanes;
  for (std::size_t lane = 0; lane < timeline.lanes.size(); ++lane) {
    lanes.push_back(json::object{{"bits_per_second", caption_of(locator, picture, lane).bits_per_second},
                                 {"tiers", timeline.lanes[lane].tiers}});
  }
  json::array viewers;
  for (const auto& [lane, column, is_playing] : timeline.viewers)
    viewers.push_back(json::object{{"lane", lane}, {"column", column}, {"playing", is_playing}});
  json::array runs;
  for (const auto& [lane, first, last] : timeline.link_runs())
    runs.push_back(json::object{{"lane", lane}, {"first", first}, {"last", last}});
  return {{"first", timeline.first}, {"last", timeline.last}, {"step", timeline.step},
          {"lanes", lanes},          {"viewers", viewers},    {"link_runs", runs}};
}

}  // namespace

// Audio and video are rings of their own, with one name and the same viewers.
json::array busiest_titles(Cache& cache, Locator& locator) {
  json::array titles;
  for (Picture& picture : cache.ram.busiest_rings(kMaxTimelines)) {
    if (cache.flash) cache.flash->mark(picture.timeline);
    const std::string name = printable(name_of(locator, picture).substr(0, kMaxNameBytes));
    if (name.empty()) continue;
    auto* title = std::ranges::find_if(
        titles, [&name](const json::value& each) { return each.at("name").as_string() == name; });
    if (title == titles.end())
      title = &titles.emplace_back(
          json::object{{"name", name}, {"viewers", picture.timeline.playing}, {"timelines", json::array()}});
    title->at("timelines").as_array().push_back(json_of(locator, picture));
  }
  return titles;
}

}  // namespace ringcast
