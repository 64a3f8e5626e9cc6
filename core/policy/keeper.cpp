#include "core/policy/keeper.h"

#include "core/base/units.h"
#include "core/ring/forecast.h"

namespace ringcast::policy {
namespace {

// The slot table, and the most that any policy keeps for a slot.
constexpr std::size_t kBytesPerSlot = sizeof(Slot) + 112;

constexpr std::size_t kMaxProbes = 4096;
constexpr std::size_t kBudgetForEachProbe = 1024;

// How long a buffer is held: a few of the times that its viewer usually stays quiet, within these bounds.
constexpr double kHeldGaps = 4;
constexpr double kShortestHoldSeconds = 2;
constexpr double kLongestHoldSeconds = 60;
constexpr std::uint64_t kRamForEachBuffer = 16 * kKiB;
constexpr int kAsideChecks = 2;
constexpr double kLastResort = std::numeric_limits<double>::max();

}  // namespace

std::size_t ring_budget(std::uint64_t capacity_bytes) {
  return std::max({capacity_bytes / 64, std::min(capacity_bytes / 16, 4 * kMiB), 64 * kKiB});
}

// With more buffers than RAM has room for, a quarter is still left to the policy.
Commons::Commons(Options its_options, std::uint64_t its_capacity_bytes, std::size_t partitions)
    : options(std::move(its_options)),
      capacity_bytes(its_capacity_bytes),
      probes(std::bit_ceil(std::min(kMaxProbes, ring_budget(capacity_bytes) / kBudgetForEachProbe) /
                           partitions)),
      rings(ring_budget(capacity_bytes)),
      buffers{{capacity_bytes / kRamForEachBuffer}},
      aside_bytes{capacity_bytes / 4 * 3} {}

Keeper::Keeper(const MakePolicy& make, Commons& commons)
    : commons_(commons),
      rings_(commons.rings),
      audit_(rings_, commons.probes),
      buffers_(commons.buffers),
      aside_bytes_(commons.aside_bytes),
      policy_(make({rings_, slots_, commons.options, commons.capacity_bytes, commons.flash})) {}

double Keeper::end_of_hold(const ring::Ring& ring, const ring::Viewer* viewer) const {
  const double gap = viewer != nullptr && viewer->gap > 0 ? viewer->gap : rings_.habits(ring).gap.get();
  return rings_.now() + (gap > 0 ? std::clamp(kHeldGaps * gap, kShortestHoldSeconds, kLongestHoldSeconds)
                                 : kLongestHoldSeconds);
}

void Keeper::access(const ring::Access& access, std::optional<SlotId> hit) {
  const bool is_declined = hit && standings_[*hit] == Standing::declined;
  // A manifest or a counter may have come to light since the slot was placed.
  if (hit && !is_declined &&
      (standings_[*hit] == Standing::evicted || slots_[*hit].rendition->key != access.place.rendition ||
       slots_[*hit].position != access.place.position)) {
    suspend(*hit);
    resume(*hit, access.place);
  }
  const ring::Rings::Visit visit = rings_.observe(access);
  if (!visit.reads_on) audit_.count_read(access.slot_key, *visit.rendition, access.place.position);
  if (buffers_.heeds(access)) {
    buffers_.observe(access, visit.viewer != nullptr && visit.viewer->run > 0,
                     end_of_hold(*visit.rendition->ring, visit.viewer));
  }
  if (is_declined && !is_in_buffer(*hit)) aside_.move_to_front(*hit);
  policy_->on_access(visit, is_declined ? std::nullopt : hit);
}

std::optional<SlotId> Keeper::offer(const Offer& offer) {
  const Slot slot{offer.key, &rings_.add_slot(offer.place), offer.place.position, offer.bytes,
                  offer.is_on_flash};
  if (offer.awaits_reader)
    buffers_.expect_reader(offer.key, offer.bytes, rings_.now(), end_of_hold(*slot.rendition->ring, nullptr));
  const bool is_admitted = offer.is_read_ahead || policy_->admits({slot, offer.request, offer.url});
  if (!is_admitted && !buffers_.holds(offer.key, rings_.now())) {
    rings_.drop_slot(*slot.rendition);
    return std::nullopt;
  }
  if (free_ids_.empty()) free_ids_.push_back(static_cast<SlotId>(slots_.size()));
  const SlotId id = free_ids_.back();
  free_ids_.pop_back();
  grown(slots_, id) = slot;
  grown(standings_, id) = Standing::with_policy;
  if (is_admitted) {
    policy_->on_insert(id);
    ++kept_;
  } else {
    set_aside(id, Standing::declined);
  }
  return id;
}

void Keeper::set_aside(SlotId id, Standing standing) {
  rings_.hold(*slots_[id].rendition);
  rings_.drop_slot(*slots_[id].rendition);
  standings_[id] = standing;
  aside_.push(id);
  aside_bytes_.set(aside_bytes_.own() + slots_[id].bytes);
}

void Keeper::erase(SlotId id) {
  suspend(id);
  release(id);
}

void Keeper::suspend(SlotId id) {
  if (std::exchange(standings_[id], Standing::with_policy) != Standing::with_policy) {
    aside_.erase(id);
    aside_bytes_.set(aside_bytes_.own() - slots_[id].bytes);
    return rings_.release(*slots_[id].rendition);
  }
  policy_->on_erase(id);
  rings_.drop_slot(*slots_[id].rendition);
  --kept_;
}

void Keeper::resume(SlotId id, const media::Place& place) {
  slots_[id].rendition = &rings_.add_slot(place);
  slots_[id].position = place.position;
  policy_->on_insert(id);
  ++kept_;
}

double Keeper::worth(SlotId id) const {
  const auto own = standings_[id] == Standing::with_policy ? policy_->worth(id) : std::nullopt;
  return own ? *own : ring::outlook(rings_, *slots_[id].rendition, slots_[id].position).worth;
}

double Keeper::worth_at(std::uint64_t rendition, std::int64_t position, double linger_seconds) const {
  const ring::Rendition* known = rings_.titles().known(rendition);
  return known == nullptr ? 0 : ring::outlook(rings_, *known, position, linger_seconds).worth;
}

// If so, it is then the first of those that are set aside.
bool Keeper::has_lapsed_buffer() {
  for (int checks = 0; checks < kAsideChecks && !aside_.empty(); ++checks) {
    if (!is_in_buffer(aside_.front())) return true;
    aside_.move_to_back(aside_.front());
  }
  return false;
}

std::optional<SlotId> Keeper::victim() {
  if (has_lapsed_buffer()) return aside_.front();
  while (kept_ > 0) {
    const SlotId id = policy_->victim();
    if (aside_bytes_.of_all() >= commons_.aside_bytes.limit || !is_in_buffer(id)) {
      const Slot& slot = slots_[id];
      if (audit_.has_room_at(*slot.rendition, slot.position))
        audit_.watch(slot.key, *slot.rendition, slot.position,
                     ring::outlook(rings_, *slot.rendition, slot.position).worth);
      return id;
    }
    policy_->on_erase(id);
    --kept_;
    set_aside(id, Standing::evicted);
    if (!is_alone()) return std::nullopt;
  }
  return aside_.empty() ? std::nullopt : std::optional(aside_.front());
}

std::optional<double> Keeper::lowest_rank() {
  if (kept_ == 0 && aside_.empty()) return std::nullopt;
  if (is_alone()) return 0;
  if (has_lapsed_buffer()) return std::numeric_limits<double>::lowest();
  return kept_ > 0 ? std::min(kLastResort, policy_->lowest_rank()) : kLastResort;
}

void Keeper::pass_time(double now) {
  rings_.pass_time(now);
  buffers_.sweep(rings_.now());
}

// Read-ahead doubles a viewer's buffer. Where buffers take much of RAM already, that would cost more transit
// than the wait is worth.
double Keeper::chance_of_next(const ring::Access& access, bool is_listed) const {
  if (buffers_.held_bytes() > commons_.capacity_bytes / 3) return 0;
  const ring::Viewer* viewer = rings_.viewer_of(access);
  if (viewer == nullptr) return is_listed ? 1 : 0;
  return is_listed || viewer->run > 0 ? ring::chance_of_following_on(rings_, *viewer) : 0;
}

std::size_t Keeper::heap_bytes() const {
  return rings_.heap_bytes() + audit_.heap_bytes() + buffers_.heap_bytes() +
         (slots_.size() - free_ids_.size()) * kBytesPerSlot;
}

}  // namespace ringcast::policy
