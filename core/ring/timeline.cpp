#include "core/ring/timeline.h"

#include <algorithm>
#include <utility>

namespace ringcast::ring {

Timeline::Timeline(const Ring& ring) : last(ring.last), playing(ring.playing) {
  if (ring.shape == media::Shape::segments)
    first = ring.first != media::Place::kUnknown ? ring.first : ring.entry;
  first = std::min(first, last);
  step = (last - first) / static_cast<std::int64_t>(kMaxColumns) + 1;
  const auto columns = static_cast<std::size_t>((last - first) / step) + 1;

  std::vector<const Rendition*> renditions(ring.renditions.begin(), ring.renditions.end());
  std::ranges::sort(renditions, std::greater(),
                    [](const Rendition* each) { return std::pair(each->layer, each->key); });
  for (const Rendition* each : renditions)
    lanes.push_back({each->key, std::string(columns, static_cast<char>(Tier::none))});

  // A crowd is sampled by position, so that the time taken doesn't grow with it.
  const std::int64_t stride =
      ring.viewers.size() > kMaxViewers ? (last - first) / static_cast<std::int64_t>(kMaxViewers) + 1 : 0;
  for (auto each = ring.viewers.lower_bound(first); each != ring.viewers.end() && each->first <= last;
       each = stride > 0 ? ring.viewers.lower_bound(each->first + stride) : std::next(each)) {
    const auto& [position, viewer] = *each;
    viewers.push_back(
        {static_cast<std::size_t>(std::ranges::find(renditions, viewer->rendition) - renditions.begin()),
         static_cast<std::size_t>((position - first) / step), viewer->state == Viewer::State::playing});
  }
}

void Timeline::mark(std::size_t lane, std::int64_t position, Tier tier) {
  if (position < first || position > last || (position - first) % step != 0) return;
  char& shown = lanes[lane].tiers[static_cast<std::size_t>((position - first) / step)];
  if (shown != static_cast<char>(Tier::ram)) shown = static_cast<char>(tier);
}

std::vector<Timeline::LinkRun> Timeline::link_runs() const {
  std::vector<LinkRun> runs;
  std::vector<const Marker*> behind(lanes.size());
  for (const Marker& viewer : viewers) {
    const Marker* follower = viewer.is_playing ? std::exchange(behind[viewer.lane], &viewer) : nullptr;
    if (follower == nullptr || follower->column == viewer.column) continue;
    const std::size_t gap =
        lanes[viewer.lane].tiers.find_first_not_of(static_cast<char>(Tier::ram), follower->column + 1);
    if (gap >= viewer.column) runs.push_back({viewer.lane, follower->column, viewer.column});
  }
  return runs;
}

}  // namespace ringcast::ring
