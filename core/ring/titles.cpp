#include "core/ring/titles.h"

#include <algorithm>
#include <bit>
#include <ranges>

namespace ringcast::ring {
namespace {

// With list links, table entries at half load, and the allocator's overhead.
constexpr std::size_t kRingBytes = sizeof(Ring) + 48;
constexpr std::size_t kRenditionBytes = sizeof(Rendition) + 48;
constexpr std::size_t kSideEntryBytes = sizeof(SideEntry) * 3 / 2;
constexpr int kMaxTrimmedAtOnce = 64;

}  // namespace

Ring& Titles::add_ring() {
  Ring& ring = history_.emplace_back();
  ring.shelf = &history_;
  ring.self = std::prev(history_.end());
  ++rings_;
  return ring;
}

Ring& Titles::ring_for(const media::Place& place) {
  const bool is_named = place.ring != 0 && place.ring != place.rendition;
  const auto named = is_named ? named_rings_.find(place.ring) : named_rings_.end();
  if (named != named_rings_.end() && named->second->renditions.size() < kMaxRenditions) return *named->second;
  Ring& ring = add_ring();
  ring.shape = place.shape;
  ring.key = place.ring;
  if (is_named) named_rings_[place.ring] = &ring;
  return ring;
}

Rendition& Titles::add_rendition(std::uint64_t key, Ring& ring) {
  if (free_ids_.empty()) {
    free_ids_.push_back(static_cast<std::uint32_t>(renditions_.size()));
    renditions_.emplace_back();
  }
  Rendition& rendition = renditions_[free_ids_.back()];
  rendition = {.key = key, .ring = &ring, .id = free_ids_.back(), .starts_before = ring.starts};
  free_ids_.pop_back();
  ring.renditions.push_back(&rendition);
  return rendition;
}

Rendition& Titles::find(const media::Place& place) {
  Rendition*& rendition = by_key_[place.rendition];
  if (rendition == nullptr) rendition = &add_rendition(place.rendition, ring_for(place));
  Ring& ring = *rendition->ring;
  rendition->layer = place.layer;
  rendition->sequel = place.sequel;
  ring.home = place.home;
  ring.last_found = ++lookups_;
  // Objects of a live stream were placed at different times, and the latest window is the true one. But a
  // listed position before the window shows that the encoder has started again.
  const bool has_restarted = place.first != media::Place::kUnknown && place.position < ring.first;
  ring.first = has_restarted ? place.first : std::max(ring.first, place.first);
  if (has_restarted && place.last == media::Place::kUnknown) ring.last = place.position;
  ring.has_known_end = ring.has_known_end || place.last != media::Place::kUnknown;
  ring.last = std::max(ring.last, place.last);
  if (ring.uses == 0) history_.splice(history_.end(), history_, ring.self);
  return *rendition;
}

void Titles::absorb(Ring& into, Ring& from) {
  for (Rendition* rendition : from.renditions) {
    rendition->ring = &into;
    rendition->starts_before = std::max(into.starts, 1U) - 1;
    into.renditions.push_back(rendition);
  }
  from.renditions.clear();
  into.uses += from.uses;
  reshelve(into);
  remove(from);
}

void Titles::add_use(Ring& ring) {
  if (ring.uses++ == 0) reshelve(ring);
}

void Titles::drop_use(Ring& ring) {
  if (--ring.uses == 0) reshelve(ring);
}

void Titles::reshelve(Ring& ring) {
  std::list<Ring>* shelf =
      &in_use_[ring.shape == media::Shape::single ? 0 : 1 + std::bit_width(ring.playing)];
  if (ring.uses == 0) shelf = &history_;
  if (shelf != ring.shelf) shelf->splice(shelf->end(), *std::exchange(ring.shelf, shelf), ring.self);
}

std::vector<const Ring*> Titles::busiest(std::size_t limit) const {
  std::vector<const Ring*> rings;
  for (const std::list<Ring>& shelf : in_use_ | std::views::drop(1) | std::views::reverse) {
    for (auto ring = shelf.rbegin(); ring != shelf.rend() && rings.size() < limit; ++ring)
      rings.push_back(&*ring);
  }
  return rings;
}

void Titles::remove(Ring& ring) {
  for (Rendition* rendition : ring.renditions) {
    rendition->ring = nullptr;
    by_key_.erase(rendition->key);
    free_ids_.push_back(rendition->id);
  }
  const auto named = named_rings_.find(ring.key);
  if (named != named_rings_.end() && named->second == &ring) named_rings_.erase(named);
  --rings_;
  side_entries_ -= ring.side_entries.size();
  ring.shelf->erase(ring.self);
}

void Titles::trim() {
  const auto history_bytes = [this] {
    return history_.empty() ? 0 : heap_bytes() / size() * history_.size();
  };
  for (int removed = 0; history_bytes_.is_exceeded_by(history_bytes()) && removed < kMaxTrimmedAtOnce;
       ++removed)
    remove(history_.front());
}

bool Titles::save(std::size_t& next, std::size_t count, std::vector<SavedRing>& saved) const {
  for (; next < renditions_.size() && count > 0; ++next, --count) {
    const Ring* ring = renditions_[next].ring;
    if (ring == nullptr || ring->renditions.front()->id != next) continue;
    saved.push_back(
        {static_cast<const RingFacts&>(*ring), {}, ring->last_found + (ring->uses > 0 ? lookups_ : 0)});
    for (const Rendition* each : ring->renditions)
      saved.back().renditions.push_back({each->key, each->layer, each->audience, each->mean_bytes});
  }
  return next < renditions_.size();
}

void Titles::restore(const SavedRing& saved) {
  const RingFacts& facts = saved.facts;
  // The distance between any two positions must fit their type.
  const auto [least, most] = std::minmax({facts.first, facts.last, facts.entry, facts.next_entry});
  constexpr std::int64_t kFarthest = std::int64_t{1} << 61U;
  if (facts.shape > media::Shape::single || saved.renditions.size() > kMaxRenditions || least < -kFarthest ||
      most > 2 * kFarthest)
    return;
  Ring& ring = add_ring();
  static_cast<RingFacts&>(ring) = facts;
  ring.last_found = ++lookups_;
  for (const SavedRendition& each : saved.renditions) {
    if (by_key_.contains(each.key)) return remove(ring);
    Rendition& rendition = *(by_key_[each.key] = &add_rendition(each.key, ring));
    rendition.layer = each.layer;
    rendition.audience = each.audience;
    rendition.mean_bytes = each.mean_bytes;
    if (ring.key != 0 && ring.key != each.key) named_rings_[ring.key] = &ring;
  }
}

std::size_t Titles::heap_bytes() const {
  return size() * kRingBytes + by_key_.size() * kRenditionBytes + side_entries_ * kSideEntryBytes;
}

}  // namespace ringcast::ring
