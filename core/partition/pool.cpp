#include "core/partition/pool.h"

#include <cmath>

namespace ringcast::partition {
namespace {

// Reads from flash are timed in ticks, of which this many bring in a RAM's worth.
constexpr std::uint64_t kTicksPerRam = 16;
constexpr std::uint64_t kPassingDivisor = 4;  // Of the room for replicas.
constexpr unsigned kMaxVictimsAtOnce = 64;

// How much is usually leaving.
std::uint64_t usual_lead(std::uint64_t ram) { return std::min(ram / 128, 64 * kMiB); }

}  // namespace

Pool::Pool(const Terms& terms)
    : commons_(terms.options, terms.ram_bytes, terms.partitions), ram_bytes_(terms.ram_bytes) {
  const policy::MakePolicy another =
      partitions_.emplace_back(commons_, 0, terms.policy).keeper().policy().divided();
  while (another && size() < std::min(terms.partitions, kMaxPartitions))
    partitions_.emplace_back(commons_, size(), another);
  for (Commons::Row& row : commons_.board) row.ranks.assign(size(), Commons::kEmpty);
}

void Pool::add_siblings(std::uint64_t replica_bytes, flash::Holdings holdings) {
  commons_.has_queues = true;
  max_replica_bytes_ = replica_bytes;
  holdings_ = std::move(holdings);
}

void Pool::add_flash(flash::Directory& flash) {
  commons_.has_queues = true;
  commons_.flash = &flash;
  commons_.keepers.flash.least_worth = 0;
}

// A slot is a one-off unless it was last read so lately that keeping it in RAM would have saved this read.
void Pool::announce(Arrival& arrival) {
  arrival.stored.bytes = arrival.bytes & flash::StoredSlot::kMaxBytes;
  arrival.stored.set_place(arrival.place);
  if (holdings_) holdings_(arrival.stored, 1);
  if (commons_.flash == nullptr) return;
  const std::uint64_t read_bytes = arrival.is_from_flash ? bytes_from_flash_.add(arrival.bytes) : 0;
  const auto tick = static_cast<std::uint16_t>(read_bytes / (ram_bytes_ / kTicksPerRam + 1));
  arrival.is_on_flash = commons_.flash->update(arrival.stored, [&](flash::StoredSlot& held) {
    held.is_in_ram = true;
    if (!arrival.is_from_flash) return;
    const auto since = static_cast<std::uint16_t>(tick - std::exchange(held.read_tick, tick));
    arrival.is_one_off = held.reads == 0 || since > kTicksPerRam;
    if (held.reads < flash::StoredSlot::kMaxReads) ++held.reads;
  });
}

bool Pool::see_off(const flash::StoredSlot& slot) {
  if (holdings_) holdings_(slot, -1);
  if (commons_.flash == nullptr) return true;
  bool has_moved = false;
  const bool is_held = commons_.flash->update(slot, [&](flash::StoredSlot& held) {
    held.is_in_ram = false;
    has_moved = held.rendition != slot.rendition || held.position != slot.position;
  });
  if (has_moved) commons_.flash->relocate(slot);
  return !is_held;
}

std::optional<Pool::Choice> Pool::lowest(Pile pile) {
  const auto& ranks = commons_.row(pile).ranks;
  std::optional<Choice> choice;
  double least = Commons::kEmpty;
  for (std::size_t partition = 0; partition < ranks.size(); ++partition) {
    if (const double rank = ranks[partition]; rank < least) {
      least = rank;
      choice = {partition, pile};
    }
  }
  return choice;
}

bool Pool::has_enough_leaving(unsigned tries_so_far) {
  if (commons_.flash == nullptr) return false;
  const Commons::Row& safe = commons_.row(Pile::safe);
  const Commons::Row& unsafe = commons_.row(Pile::unsafe);
  return tries_so_far >= kMaxVictimsAtOnce || unsafe.bytes >= commons_.flash->longest_backlog() ||
         (safe.slots > 0 && safe.bytes + unsafe.bytes >= usual_lead(ram_bytes_));
}

std::optional<Pool::Choice> Pool::choose(unsigned tries_so_far) {
  const std::uint64_t most_passing = max_replica_bytes_ / kPassingDivisor;
  Pile first = has_enough_leaving(tries_so_far) ? Pile::safe : Pile::policy;
  if (commons_.row(Pile::hot).bytes > max_replica_bytes_ - most_passing) first = Pile::hot;
  if (commons_.row(Pile::passing).bytes > most_passing) first = Pile::passing;
  if (const auto choice = lowest(first)) return choice;
  for (const Pile pile : {Pile::safe, Pile::unsafe, Pile::policy, Pile::passing, Pile::hot}) {
    if (const auto choice = lowest(pile)) return choice;
  }
  return std::nullopt;
}

double Pool::least_worth() const {
  if (commons_.flash == nullptr) return std::exp(commons_.log_of_best_victims);
  return commons_.keepers.flash.least_worth;
}

std::optional<std::size_t> Pool::next_to_refresh() {
  return size() > 1 ? std::optional(refreshes_.add(1) % size()) : std::nullopt;
}

}  // namespace ringcast::partition
