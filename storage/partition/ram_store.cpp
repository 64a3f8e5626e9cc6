#include "storage/partition/ram_store.h"

#include <algorithm>
#include <ranges>

namespace ringcast::storage {
namespace {

using partition::Tiering;

// The partition's record and the owner's table row, with the allocator's overhead.
constexpr std::size_t kKeptSlotOverhead = 184;
constexpr std::size_t kMaxBatchSlots = 32;
constexpr std::uint64_t kRamForEachBatchedByte = 32;
constexpr std::size_t kRenditionsPerStep = 256;

}  // namespace

// Metadata lives on the heap, beside an arena that stays resident once touched. So it has a limit of its own,
// which bounds the sum even when large objects give way to a flood of tiny ones.
RamStore::RamStore(const partition::Pool::Terms& terms)
    : capacity_(terms.ram_bytes),
      metadata_limit_(std::min(capacity_ / 2, capacity_ / 16 + 16 * kMiB)),
      arena_(capacity_, terms.partitions),
      pool_(terms),
      context_{.pool = pool_,
               .batched_bytes = {capacity_ / kRamForEachBatchedByte},
               .batch_slots = std::clamp<std::size_t>(pool_.size() / 2, 1, kMaxBatchSlots)} {
  while (partitions_.size() < pool_.size()) partitions_.emplace_back(context_, partitions_.size());
}

SlotPtr RamStore::allocate(std::size_t bytes, Need need, const Purpose& purpose) {
  for (bool exhausted = false;; exhausted = !evict_some()) {
    if (need == Need::optional && strained()) return nullptr;
    const std::uint64_t metadata = metadata_bytes_ + context_.heap_bytes.used;
    const bool fits =
        metadata <= metadata_limit_ && arena_.used() + metadata + Arena::rounded(bytes) <= capacity_;
    if (fits || (exhausted && need == Need::required)) {
      if (auto extents = arena_.allocate(bytes, /*may_scatter=*/exhausted)) {
        return std::make_shared<Slot>(arena_, std::move(*extents), bytes, purpose);
      }
    }
    if (exhausted) return nullptr;
  }
}

void RamStore::count(const Slot& slot, std::int64_t change) {
  kept_bytes_ += change * Arena::rounded(slot.capacity());
  metadata_bytes_ += change * (slot.heap_bytes() + kKeptSlotOverhead);
  slots_ += change;
}

bool RamStore::keep(const Kept& kept, const policy::Offer& offer) {
  return keep(kept, offer, kept.slot->purpose().is_from_flash);
}

// It is counted first, since another thread may evict it at once.
bool RamStore::keep(const Kept& kept, const policy::Offer& offer, bool is_from_flash) {
  const SlotOwner& owner = *kept.owner;
  const SlotName name = owner.name_of(kept.index);
  partition::Arrival arrival{
      offer, {.key = name.key(), .object = name.fingerprint, .tag = owner.tag_of(kept.index)}};
  arrival.time = seconds_now();
  arrival.offset = owner.offset_of(kept.index);
  arrival.is_from_flash = is_from_flash;
  arrival.is_replica = kept.slot->is_replica();
  arrival.stored.set_guest(owner.guest());
  pool_.announce(arrival);
  count(*kept.slot, 1);
  if (home_of(offer.place.home).keep(kept, arrival)) return true;
  count(*kept.slot, -1);
  pool_.see_off(arrival.stored);
  ++declined_;
  return false;
}

std::optional<Kept> RamStore::remove(const Slot& slot) {
  const flash::Ticket ticket = slot.ticket();
  auto removed = ticket == 0 ? std::nullopt : holder_of(ticket).remove(slot);
  if (!removed) return std::nullopt;
  count(*removed->slot, -1);
  pool_.see_off(removed->stored);
  return std::move(static_cast<Kept&>(*removed));
}

bool RamStore::evict_some() {
  if (const auto idle = pool_.next_to_refresh()) partitions_[*idle].refresh();
  for (unsigned tries = 0; const auto choice = pool_.choose(tries);) {
    const Partition::Victims victims = partitions_[choice->partition].evict(choice->pile, tries);
    for (const Partition::Removed& victim : victims) {
      count(*victim.slot, -1);
      const bool is_lost = pool_.see_off(victim.stored);
      if (is_lost && on_lost && victim.stored.tag != 0 && !victim.stored.is_guests) on_lost(victim);
      ++evictions_;
      evicted_bytes_ += victim.slot->capacity();
      victim.owner->on_evicted(victim.index, *victim.slot);
    }
    if (!victims.empty()) return true;
  }
  return false;
}

void RamStore::clear() {
  refresh();
  while (evict_some()) {
  }
}

// A manifest or a counter may have shown since that the slot is of another title. An advertisement is in
// many, and must not move with every viewer.
void RamStore::record_access(const ring::Access& access, const Slot* hit) {
  Partition& home = home_of(access.place.home);
  const flash::Ticket ticket = hit != nullptr ? hit->ticket() : 0;
  if (ticket != 0 && &holder_of(ticket) != &home && hit->may_move(static_cast<std::uint32_t>(access.time))) {
    if (const auto moved = remove(*hit)) {
      const policy::Offer offer{.key = access.slot_key,
                                .place = access.place,
                                .bytes = static_cast<std::uint32_t>(hit->size()),
                                .url = {},
                                .is_read_ahead = true};
      keep(*moved, offer, /*is_from_flash=*/false);
    }
  }
  // A slot that has just been fetched may be the one to evict next.
  home.record(access, hit, /*is_urgent=*/hit != nullptr && !hit->was_hit());
}

void RamStore::refresh() {
  for (Partition& partition : partitions_) partition.refresh();
}

void RamStore::expect(const media::Place& place, unsigned viewers) {
  home_of(place.home).in_step([&](Tiering& tiering) {
    tiering.keeper().rings().expect(place, viewers, seconds_now());
  });
}

void RamStore::announce(const media::Place& place, std::uint32_t bytes, double rate, double seconds) {
  home_of(place.home).in_step([&](Tiering& tiering) {
    tiering.keeper().rings().announce(place, bytes, rate, seconds_now() + seconds);
  });
}

std::vector<RingPicture> RamStore::busiest_rings(std::size_t limit) {
  std::vector<std::pair<Partition::Audience, Partition*>> rings;
  for (Partition& partition : partitions_) {
    for (const Partition::Audience& audience : partition.audiences())
      rings.emplace_back(audience, &partition);
  }
  std::ranges::sort(rings, std::greater());
  std::vector<RingPicture> pictures;
  for (const auto& [audience, partition] : rings | std::views::take(limit)) {
    if (auto picture = partition->picture_of(std::get<2>(audience))) pictures.push_back(std::move(*picture));
  }
  return pictures;
}

ring::Memory RamStore::memory(std::size_t max_rings) {
  ring::Memory memory;
  const std::size_t share = max_rings / partitions_.size() + 1;
  for (Partition& partition : partitions_) {
    std::vector<ring::SavedRing> rings;
    bool has_more = true;
    for (std::size_t next = 0; has_more;) {
      rings.reserve(std::bit_ceil(rings.size() + kRenditionsPerStep));
      has_more = partition.in_step([&](Tiering& tiering) {
        return tiering.keeper().rings().titles().save(next, kRenditionsPerStep, rings);
      });
      if (has_more && rings.size() < 2 * share) continue;
      std::ranges::sort(rings, std::greater(), &ring::SavedRing::recency);
      rings.resize(std::min(rings.size(), share));
    }
    std::ranges::move(rings, std::back_inserter(memory.rings));
  }
  // Last, so that no ring is ahead of its clock.
  memory.habits = pool_.commons().keepers.rings.habits;
  return memory;
}

void RamStore::recall(const ring::Memory& memory) {
  const double now = seconds_now();
  pool_.commons().keepers.rings.recall(memory.habits, now);
  for (const ring::SavedRing& saved : std::views::reverse(memory.rings))
    home_of(saved.facts.home).in_step([&](Tiering& tiering) { tiering.keeper().rings().recall(saved, now); });
  refresh();
}

void RamStore::release(flash::Ticket ticket) {
  holder_of(ticket).with_tiering([ticket](Tiering& tiering) { tiering.release(ticket); });
}

double RamStore::forecast(const flash::StoredSlot& slot, double linger_seconds) {
  return home_of(slot.home).with_tiering(
      [&](Tiering& tiering) { return tiering.forecast(slot, linger_seconds); });
}

void RamStore::offer_all_to_flash(const std::function<bool()>& has_room) {
  refresh();
  std::vector<std::pair<double, flash::Ticket>> unwritten;
  for (Partition& partition : partitions_)
    std::ranges::copy(partition.in_step(std::mem_fn(&Tiering::unwritten)), std::back_inserter(unwritten));
  std::ranges::sort(unwritten, std::greater());
  for (auto each = unwritten.begin(); each != unwritten.end() && has_room(); ++each)
    holder_of(each->second).in_step([&](Tiering& tiering) {
      tiering.write_now(each->second, seconds_now());
    });
}

std::uint64_t RamStore::pinned_bytes() const {
  const std::uint64_t used = arena_.used();
  return used - std::min<std::uint64_t>(used, kept_bytes_);
}

RamStore::Usage RamStore::usage() {
  Usage usage{.capacity = capacity_,
              .kept_bytes = kept_bytes_,
              .pinned_bytes = pinned_bytes(),
              .metadata_bytes = metadata_bytes_,
              .ring_bytes = context_.heap_bytes.used,
              .slots = slots_,
              .declined = declined_,
              .evictions = evictions_,
              .evicted_bytes = evicted_bytes_,
              .replica_bytes = pool_.replica_bytes(),
              .unadmitted_bytes = pool_.commons().declined_bytes,
              .overrun_bytes = pool_.commons().overrun_bytes};
  for (const Partition& partition : partitions_) {
    usage.rings += partition.rings();
    usage.viewers += partition.viewers();
  }
  return usage;
}

}  // namespace ringcast::storage
