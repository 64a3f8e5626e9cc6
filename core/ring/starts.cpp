// Learns where viewers begin a title, and which title they come from.
#include <cmath>

#include "core/ring/rings.h"

namespace ringcast::ring {
namespace {

constexpr std::size_t kMaxSideEntries = 32;
constexpr std::int64_t kEntrySlack = 1;
constexpr std::uint64_t kEdgePositions = 7;
constexpr std::uint32_t kStepsBetweenPosts = 8;
// A player may start in a lower rendition than it stays in.
constexpr std::uint32_t kSettlingRequests = 8;
constexpr std::uint8_t kFinishersToShowEnd = 2;

}  // namespace

// True if a viewer had begun there before.
bool Rings::count_side_start(Ring& ring, std::int64_t position) {
  Popularity& starts = habits_for(ring).finer.side_starts;
  auto& entries = ring.side_entries;
  const auto nearest = [&] {
    return std::ranges::lower_bound(entries, position - kEntrySlack, {}, &SideEntry::position);
  };
  auto entry = nearest();
  const bool is_known = entry != entries.end() && entry->position <= position + kEntrySlack;
  if (!is_known && entries.size() == kMaxSideEntries) {
    const auto least = std::ranges::min_element(entries, {}, [&](const SideEntry& each) {
      return std::pair(starts.rate(each.starts, now_), each.starts.as_of);
    });
    starts.forget(least->starts);
    entries.erase(least);
    entry = nearest();
  } else if (!is_known) {
    titles_.count_side_entry();
  }
  if (!is_known) entry = entries.insert(entry, {position, {}});
  starts.choose(entry->starts, now_);
  return is_known;
}

void Rings::count_start(Ring& ring, std::int64_t position) {
  Habits& habits = habits_for(ring);
  FinerHabits& finer = habits.finer;
  habits.starts.choose(ring.popularity, now_);
  if (ring.starts == 0) ring.entry = position;
  const bool is_live = Habits::is_live(ring);
  const auto behind_edge =
      static_cast<std::uint64_t>(std::max<std::int64_t>(0, habits.edge_of(ring, now_) - position));
  const bool is_usual =
      is_live ? behind_edge <= kEdgePositions : position <= habits.entry_of(ring) + kMaxStep;
  const bool is_at_side = !is_usual && count_side_start(ring, position);
  if (!is_live) habits.starts_at_zero.count(position <= kMaxStep ? 1 : 0);
  if (ring.starts > 0) {
    finer.starts_at_side_entry[is_live ? 1 : 0].count(is_at_side ? 1 : 0);
    if (!is_live) habits.starts_at_entry.count(is_usual ? 1 : 0);
    for (std::size_t band = 0; is_live && band < finer.starts_behind_edge.size(); ++band)
      finer.starts_behind_edge[band].count(!is_at_side && band == FinerHabits::edge_band(behind_edge) ? 1
                                                                                                      : 0);
  }
  if (ring.starts % Habits::kEntryMemory == 0) ring.entry = ring.starts == 0 ? position : ring.next_entry;
  ring.next_entry =
      ring.starts++ % Habits::kEntryMemory == 0 ? position : std::min(ring.next_entry, position);
  ring.entry = std::min(ring.entry, position);
}

Sequels::Next Rings::sequel_for(const Viewer& viewer) const {
  const Rendition* usual = viewer.tastes[0].rendition;
  return usual == nullptr ? Sequels::Next{} : sequels_.after(usual->key, usual->sequel);
}

void Rings::look_to_next_title(Viewer& viewer) {
  const Ring& ring = viewer.ring();
  const Habits& habits = habits_for(ring);
  // From now on its own history speaks for it.
  if (viewer.requests == kSettlingRequests) viewer.rendition->announced_until = 0;
  if (Habits::is_live(ring)) return;
  if (viewer.requests <= kSettlingRequests) {
    const double patience = kSequelGaps * habits.gap;
    viewer.was_expected = viewer.was_expected || sequels_.arrive(viewer.rendition->key, now_, patience);
    if (viewer.requests == kSettlingRequests)
      sequels_.settle(viewer.client, viewer.rendition->key, now_ - 2 * patience);
  }
  // Where no end has shown, the title is taken to be as long as most.
  const auto usual_length = static_cast<std::int64_t>(std::lround(habits.finer.usual_length));
  const bool has_end = ring.has_known_end || ring.finishers >= kFinishersToShowEnd;
  const std::int64_t end = has_end ? ring.last : std::max(ring.last, usual_length);
  const auto left = static_cast<std::uint64_t>(end - viewer.position);
  if (!has_end && (usual_length == 0 || end > usual_length)) return;
  if (left > 0 && viewer.requests % kStepsBetweenPosts != 0) return;
  if (left == 0) sequels_.reach_end(viewer.client, viewer.tastes[0].rendition->key, now_);
  const Sequels::Next next = sequel_for(viewer);
  if (next.rendition == 0 || (left > 0 && !sequels_.is_believed(next.basis))) return;
  const double stays = left == 0 ? 1 : std::min(0.999, habits.retention_of(ring).survival(viewer.age, left));
  sequels_.expect(next, viewer.client, now_ + habits.pace_of(viewer) * static_cast<double>(left),
                  static_cast<float>(stays));
  if (!std::exchange(viewer.is_due_at_next, left == 0) && left == 0) sequels_.count_finisher(next.basis);
}

void Rings::note_stop(Viewer& viewer) {
  Ring& ring = viewer.ring();
  const Sequels::Next next = sequel_for(viewer);
  if (!viewer.is_due_at_next && next.rendition != 0) sequels_.expect(next, viewer.client, 0, 0);
  if (viewer.position < ring.last || Habits::is_live(ring)) return;
  ring.finishers = std::min<std::uint8_t>(ring.finishers + 1, kFinishersToShowEnd);
  if (ring.finishers < kFinishersToShowEnd) return;
  Relaxed<float>& usual = habits_for(ring).finer.usual_length;
  const auto length = static_cast<float>(ring.last);
  usual = usual == 0 ? length : usual + (length - usual) / 16;
}

}  // namespace ringcast::ring
