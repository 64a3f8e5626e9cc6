#include "storage/partition/partition.h"

namespace ringcast::storage {
namespace {

constexpr std::size_t kDrainAt = 64;
constexpr std::size_t kMaxQueued = 1024;
constexpr double kHotGapSeconds = 0.005;
constexpr double kCoolingSeconds = 0.02;
constexpr unsigned kMaxDeferrals = 2;
constexpr std::size_t kRingsCompared = 64;
constexpr std::size_t kMaxSlotsShownInLane = 16'384;

}  // namespace

void Partition::chain(SlotId id, const media::Place& place) {
  Resident& resident = residents_[id];
  resident.position = place.position;
  if (resident.rendition == place.rendition && resident.is_chained) return;
  unchain(id);
  if (place.shape == media::Shape::single) return;
  resident.rendition = place.rendition;
  resident.is_chained = true;
  resident.newer = kNone;
  resident.older = std::exchange(newest_.try_emplace(place.rendition, kNone).first->second, id);
  if (resident.older != kNone) residents_[resident.older].newer = id;
}

void Partition::unchain(SlotId id) {
  Resident& resident = residents_[id];
  if (!std::exchange(resident.is_chained, false)) return;
  if (resident.older != kNone) residents_[resident.older].newer = resident.newer;
  if (resident.newer != kNone) {
    residents_[resident.newer].older = resident.older;
  } else if (resident.older != kNone) {
    newest_[resident.rendition] = resident.older;
  } else {
    newest_.erase(resident.rendition);
  }
}

void Partition::publish() {
  tiering_.publish();
  heap_bytes_.set(tiering_.heap_bytes());
  rings_ = tiering_.keeper().rings().titles().size();
  viewers_ = tiering_.keeper().rings().playing();
}

bool Partition::place(Kept kept, const partition::Arrival& arrival) {
  const auto id = tiering_.offer(arrival);
  if (!id) return false;
  kept.slot->set_ticket(tiering_.ticket_of(*id));
  static_cast<Kept&>(policy::grown(residents_, *id)) = std::move(kept);
  chain(*id, arrival.place);
  return true;
}

// Only policies that decline nothing are divided, so the answer needn't wait for the lock.
bool Partition::queue_arrival(const Kept& kept, const partition::Arrival& arrival) {
  if (context_.batch_slots == 1) return false;
  if (arrival.time - arrived_at_ < kHotGapSeconds) hot_until_ = arrival.time + kCoolingSeconds;
  arrived_at_ = arrival.time;
  Quota& batched = context_.batched_bytes;
  if (arrival.time >= hot_until_ || batched.used + arrival.bytes > batched.limit) return false;
  const std::lock_guard lock(queue_mutex_);
  if (queued_.arrivals.size() >= context_.batch_slots) return false;
  batched.used.add(arrival.bytes);
  kept.slot->set_ticket(queued_ticket());
  partition::Arrival& queued = queued_.arrivals.emplace_back(kept, arrival).second;
  queued.url = {};
  queued.is_read_ahead = true;
  return true;
}

bool Partition::keep(const Kept& kept, const partition::Arrival& arrival) {
  if (queue_arrival(kept, arrival)) return true;
  const std::lock_guard lock(mutex_);
  drain();
  const bool is_kept = place(kept, arrival);
  publish();
  return is_kept;
}

Partition::Removed Partition::take(SlotId id) {
  unchain(id);
  residents_[id].slot->set_ticket(0);
  return {std::move(static_cast<Kept&>(residents_[id])), tiering_.erase(id)};
}

std::optional<Partition::Removed> Partition::remove(const Slot& slot) {
  const std::lock_guard lock(mutex_);
  if (slot.ticket() == queued_ticket()) drain();
  const auto id = tiering_.find(slot.ticket());
  auto removed = id ? std::optional(take(*id)) : std::nullopt;
  publish();
  return removed;
}

Partition::Victims Partition::evict(partition::Pile pile, unsigned& tries) {
  Victims victims;
  const std::size_t most = is_hot() ? context_.batch_slots : 1;
  std::uint64_t bytes = 0;
  const double now = seconds_now();
  std::unique_lock lock(mutex_, std::try_to_lock);
  const bool has_waited = !lock;
  if (has_waited) lock.lock();
  for (bool defers = (drain() || has_waited) && tries < kMaxDeferrals && pile == partition::Pile::policy;;
       defers = false) {
    if (const auto id = defers ? std::nullopt : tiering_.victim(pile, now))
      bytes += victims.emplace_back(take(*id)).slot->capacity();
    tiering_.publish();
    const bool is_done = victims.size() == most || bytes >= context_.batched_bytes.limit;
    const auto next = is_done ? std::nullopt : context_.pool.choose(++tries);
    if (!next || next->partition != number_) break;
    pile = next->pile;
  }
  publish();
  return victims;
}

Kept Partition::find(flash::Ticket ticket) {
  const std::lock_guard lock(mutex_);
  const auto id = tiering_.find(ticket);
  return id ? static_cast<const Kept&>(residents_[*id]) : Kept{};
}

void Partition::record(const ring::Access& access, const Slot* hit, bool is_urgent) {
  {
    const std::lock_guard lock(queue_mutex_);
    if (queued_.events.size() < kMaxQueued)
      queued_.events.push_back({access, hit != nullptr ? hit->ticket() : 0, hit});
    if (queued_.events.size() < kDrainAt && (!is_urgent || is_hot())) return;
  }
  const std::unique_lock lock(mutex_, std::try_to_lock);
  if (lock && drain()) publish();
}

bool Partition::drain() {
  {
    const std::lock_guard lock(queue_mutex_);
    std::swap(drained_, queued_);
  }
  for (auto& [kept, arrival] : drained_.arrivals) {
    context_.batched_bytes.used.add(-std::uint64_t{arrival.bytes});
    const Slot* slot = kept.slot.get();
    place(std::move(kept), arrival);
    for (Event& event : drained_.events) {
      if (event.slot == slot && event.hit == queued_ticket()) event.hit = slot->ticket();
    }
  }
  for (const Event& event : drained_.events) {
    const auto id = tiering_.find(event.hit);
    if (id) chain(*id, event.access.place);
    tiering_.access(event.access, id);
  }
  const bool had_any = !drained_.arrivals.empty() || !drained_.events.empty();
  drained_.arrivals.clear();
  drained_.events.clear();
  return had_any;
}

void Partition::refresh() {
  const std::unique_lock lock(mutex_, std::try_to_lock);
  if (!lock) return;
  drain();
  tiering_.refresh(seconds_now());
  publish();
}

// In a partition that is hot or busy, one viewer's answer stands for others.
double Partition::chance_of_next(const ring::Access& access, bool is_listed) {
  Relaxed<double>& answer = chances_of_next_[is_listed ? 1 : 0];
  if (is_hot() && times_asked_.add(1) % context_.batch_slots != 0) return answer;
  std::unique_lock lock(mutex_, std::try_to_lock);
  if (!lock && context_.batch_slots > 1) return answer;
  if (!lock) lock.lock();
  if (drain()) publish();
  answer = tiering_.keeper().chance_of_next(access, is_listed);
  return answer;
}

std::vector<Partition::Audience> Partition::audiences() {
  std::vector<Audience> all;
  const auto is_in_ram = [this](const ring::Rendition* each) { return newest_.contains(each->key); };
  const auto lock = mutex_.step();
  for (const ring::Ring* ring : tiering_.keeper().rings().titles().busiest(kRingsCompared)) {
    if (std::ranges::any_of(ring->renditions, is_in_ram))
      all.emplace_back(ring->playing, ring->starts, ring->renditions.front()->key);
  }
  return all;
}

std::optional<RingPicture> Partition::picture_of(std::uint64_t rendition) {
  auto picture = in_step([rendition](partition::Tiering& tiering) -> std::optional<RingPicture> {
    const ring::Rendition* known = tiering.keeper().rings().titles().known(rendition);
    if (known == nullptr) return std::nullopt;
    return RingPicture{
        ring::Timeline(*known->ring), known->ring->key, {known->ring->renditions.size(), {nullptr}}};
  });
  for (std::size_t lane = 0; picture && lane < picture->samples.size(); ++lane) {
    const auto lock = mutex_.step();
    const auto newest = newest_.find(picture->timeline.lanes[lane].rendition);
    SlotId id = newest == newest_.end() ? kNone : newest->second;
    for (std::size_t shown = 0; id != kNone && shown < kMaxSlotsShownInLane;
         ++shown, id = residents_[id].older) {
      picture->timeline.mark(lane, residents_[id].position, ring::Timeline::Tier::ram);
      if (shown == 0 || residents_[id].older == kNone)
        picture->samples[lane][shown == 0 ? 0 : 1] = residents_[id].owner;
    }
  }
  return picture;
}

}  // namespace ringcast::storage
