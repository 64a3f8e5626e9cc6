#include "core/sim/node.h"

#include <stdexcept>

namespace ringcast::sim {

policy::Factory policy_called(const std::string& name) {
  const policy::Factory make = policy::find_policy(name);
  if (make == nullptr) throw std::invalid_argument("there is no policy called " + quote(name));
  return make;
}

Node::Node(const Trace& trace, const Layout& layout, Places& places, const Setup& setup,
           const policy::MakePolicy& make)
    : trace_(trace),
      layout_(layout),
      places_(places),
      ram_(setup.ram),
      pool_({make, setup.options, setup.ram, setup.partitions}),
      seeks_(setup.slot_size, setup.ram),
      spots_(layout.slots()),
      kept_(pool_.size()) {
  if (setup.cluster.mode == PeerMode::shard)
    pool_.add_siblings(ram_ / 100 * setup.cluster.replica_percent, nullptr);
  if (setup.flash_size > 0) flash_ = std::make_unique<FlashModel>(pool_, setup);
}

// With one drive it doesn't matter which slots are of one object.
flash::StoredSlot Node::stored(std::uint32_t slot) {
  return {.key = slot, .object = static_cast<peer::Fingerprint>(hash_pair(slot, 0))};
}

// The daemon also serves a range from a larger piece that RAM has.
std::pair<std::uint64_t, std::uint64_t> Node::indexes_for(const Row& row) {
  const std::pair whole(layout_.first_index(row), layout_.last_index(row));
  const auto piece = layout_.piece_of(row);
  if (!piece || (holds(layout_.slot(row.url, whole.first)) && holds(layout_.slot(row.url, whole.second))))
    return whole;
  if (holds(layout_.slot(row.url, *piece))) {
    seeks_.note_end(row.url, row.range().end);
    return {*piece, *piece};
  }
  const bool reads_on = in_ram(layout_.slot(row.url, (row.offset - 1) / layout_.slot_size())) != nullptr;
  return seeks_.is_scattered(row.url, row.range()) && !reads_on ? std::pair(*piece, *piece) : whole;
}

// A slot follows its title to another partition, as in the daemon.
void Node::access(const ring::Access& access, std::uint32_t slot, bool may_hit) {
  const std::size_t home = pool_.partition_of(access.place.home);
  if (const Kept* found = may_hit ? in_ram(slot) : nullptr;
      found != nullptr && spots_[slot].partition != home) {
    const Kept kept = *found;
    remove(spots_[slot]);
    offer({{.key = slot, .place = access.place, .bytes = kept.bytes, .url = {}, .time = access.time}, {}},
          kept);
  }
  const policy::SlotId id = spots_[slot].id;
  pool_[home].access(access, may_hit && id != kAbsent ? std::optional(id) : std::nullopt);
  pool_[home].publish();
}

bool Node::load(const Want& want) {
  const std::uint32_t slot = layout_.slot(want.url, want.index);
  if (!flash_ || in_ram(slot) != nullptr || !flash_->read(stored(slot), want.time)) return false;
  keep(want, From::flash);
  return true;
}

// As in the daemon, the room is taken before the policy says whether the slot stays.
void Node::make_room(std::uint32_t bytes, double now) {
  while (used_bytes_ + bytes > ram_) evict(now);
}

std::uint32_t Node::keep_unasked(const media::Place& place, std::uint32_t bytes, double now) {
  const auto slot = static_cast<std::uint32_t>(spots_.size());
  spots_.emplace_back();
  if (bytes > ram_) return slot;
  make_room(bytes, now);
  offer({{.key = slot, .place = place, .bytes = bytes, .url = {}, .is_read_ahead = true, .time = now}, {}},
        {slot, bytes});
  if (flash_) flash_->write_what_waits(now);
  return slot;
}

void Node::keep(const Want& want, From from) {
  const std::uint32_t bytes = layout_.bytes_of(want.url, want.index);
  if (bytes > ram_) return;
  make_room(bytes, want.time);
  const std::uint32_t slot = layout_.slot(want.url, want.index);
  partition::Arrival arrival{{.key = slot,
                              .place = places_.of(want.url, want.index),
                              .bytes = bytes,
                              .request = want.request,
                              .url = trace_.urls[want.url],
                              .is_read_ahead = want.is_read_ahead || want.is_filled,
                              .awaits_reader = want.is_read_ahead,
                              .time = want.time},
                             {}};
  arrival.is_from_flash = from == From::flash;
  offer(arrival, {slot, bytes, want.is_read_ahead && from == From::outside, from == From::owner});
  if (flash_) flash_->write_what_waits(want.time);
}

void Node::offer(partition::Arrival arrival, const Kept& kept) {
  arrival.stored = stored(kept.slot);
  arrival.is_replica = kept.is_replica;
  pool_.announce(arrival);
  const std::size_t home = pool_.partition_of(arrival.place.home);
  const auto id = pool_[home].offer(arrival);
  if (!id) return void(pool_.see_off(arrival.stored));
  pool_[home].publish();
  spots_[kept.slot] = {*id, static_cast<std::uint32_t>(home)};
  policy::grown(kept_[home], *id) = kept;
  used_bytes_ += kept.bytes;
}

bool Node::remove(Spot spot) {
  const Kept& kept = kept_[spot.partition][spot.id];
  spots_[kept.slot] = {};
  used_bytes_ -= kept.bytes;
  const flash::StoredSlot gone = pool_[spot.partition].erase(spot.id);
  pool_[spot.partition].publish();
  return pool_.see_off(gone);
}

void Node::evict(double now) {
  if (const auto idle = pool_.next_to_refresh()) pool_[*idle].refresh(now);
  for (unsigned tries = 0; const auto choice = pool_.choose(tries); ++tries) {
    const auto id = pool_[choice->partition].victim(choice->pile, now);
    if (!id) {
      pool_[choice->partition].publish();
      continue;
    }
    const bool is_lost = remove({*id, static_cast<std::uint32_t>(choice->partition)});
    if (on_evicted) on_evicted(kept_[choice->partition][*id], is_lost);
    return;
  }
}

}  // namespace ringcast::sim
