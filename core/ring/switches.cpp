// Tells when a viewer who seems new is one who has switched to another rendition, or has sought.
#include "core/ring/rings.h"

namespace ringcast::ring {
namespace {

constexpr std::size_t kMaxViewersSearched = 128;

}  // namespace

// The one viewer of the same client, on a ring that no manifest names, that stands just before where `viewer`
// began. Before `viewer` has moved, any such.
Viewer* Rings::switched_from(const Viewer& viewer) {
  const std::int64_t position = viewer.position - 1;
  const auto found = by_client_.find(key_of(viewer.client, viewer.is_session, position));
  if (found == by_client_.end()) return nullptr;
  Viewer* only = nullptr;
  for (Viewer* other : found->second) {
    const Ring& ring = other->ring();
    if (other->position != position || ring.key != 0 || &ring == &viewer.ring() ||
        other->state == Viewer::State::gone)
      continue;
    if (!viewer.may_have_switched) return other;
    // Its last request came just before this one's first, as a switch has it.
    const double between = viewer.last_seen - other->last_seen;
    if (between < 0 || (other->gap > 0 && between > kOverdueGaps * other->gap)) continue;
    if (only != nullptr) return nullptr;
    only = other;
  }
  return only;
}

// By a viewer's second request, audio beside its video and other viewers behind its address have moved on
// too. One that hasn't was this viewer, in another rendition of the same title.
void Rings::settle_switch(Viewer& viewer) {
  Viewer* earlier = switched_from(viewer);
  viewer.may_have_switched = false;
  if (earlier == nullptr ||
      earlier->ring().renditions.size() + viewer.ring().renditions.size() > kMaxRenditions) {
    return count_start(viewer.ring(), viewer.position);
  }
  const bool is_larger = earlier->ring().uses >= viewer.ring().uses;
  merge(is_larger ? earlier->ring() : viewer.ring(), is_larger ? viewer.ring() : earlier->ring());
  take_over(viewer, *earlier);
}

// The client's one viewer on the ring, if that has just been active and `viewer` begins in mid-title. Should
// they be two viewers, the other comes back as a new one.
Viewer* Rings::sought_from(const Viewer& viewer) const {
  const Ring& ring = viewer.ring();
  if (ring.viewers.size() > kMaxViewersSearched || viewer.position <= habits(ring).entry_of(ring) + 1)
    return nullptr;
  Viewer* only = nullptr;
  for (const auto& [position, other] : ring.viewers) {
    if (other->client != viewer.client || other->state != Viewer::State::playing) continue;
    if (only != nullptr) return nullptr;
    only = other;
  }
  return only != nullptr && only->run > 0 ? only : nullptr;
}

// The client's viewer on another ring of the same track. Should they be two viewers, the other comes back as
// a new one.
Viewer* Rings::came_from_other_ring(Viewer& viewer) {
  if (viewer.track == 0) return nullptr;
  Viewer* earlier = std::exchange(by_track_[hash_pair(viewer.client, viewer.track)], &viewer);
  return earlier != nullptr && &earlier->ring() != &viewer.ring() ? earlier : nullptr;
}

void Rings::take_over(Viewer& viewer, Viewer& earlier) {
  habits_for(earlier.ring()).follows_on[Habits::situation(earlier)].count(0);
  viewer.age = earlier.age + 1;
  viewer.requests += earlier.requests;
  viewer.starts_before = earlier.starts_before;
  viewer.was_expected = earlier.was_expected;
  viewer.pace = earlier.pace;
  viewer.gap = earlier.gap;
  viewer.tastes = earlier.tastes;
  remove(earlier);
}

void Rings::merge(Ring& into, Ring& from) {
  while (!from.viewers.empty()) {
    const auto place = into.viewers.insert(from.viewers.extract(from.viewers.begin()));
    place->second->place = place;
  }
  into.playing += from.playing;
  into.audience += from.audience;
  into.last = std::max(into.last, from.last);
  if (from.starts > 0) {
    into.entry = into.starts > 0 ? std::min(into.entry, from.entry) : from.entry;
    into.next_entry = into.starts > 0 ? std::min(into.next_entry, from.next_entry) : from.next_entry;
    into.starts += from.starts;
  }
  habits_for(into).starts.merge(into.popularity, from.popularity);
  titles_.absorb(into, from);
  if (on_ring_changed) on_ring_changed(into);
}

}  // namespace ringcast::ring
