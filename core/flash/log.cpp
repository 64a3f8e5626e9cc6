#include "core/flash/log.h"

#include <bit>

#include "core/base/hash.h"

namespace ringcast::flash {
namespace {

constexpr std::uint64_t kLeastSlotLimit = 2'000'000;
constexpr std::uint64_t kLeastMeanSlotBytes = 64 * kKiB;
constexpr std::uint64_t kSlotsPerTable = 4096;
constexpr unsigned kMostSlotBits = 15;
// Our own slots are carried past guests' for as long as both together fill no more than this. Fuller, and
// each lap would gain little room for all that it writes.
constexpr std::uint64_t kLendableTenths = 7;

std::uint64_t usual_slot_limit(std::uint64_t capacity) {
  return std::max(kLeastSlotLimit, capacity / kLeastMeanSlotBytes);
}

}  // namespace

Log::Log(Layout layout, Holdings holdings)
    : layout_(layout),
      holdings_(std::move(holdings)),
      regions_(layout.regions()),
      slot_bits_(std::min(kMostSlotBits, static_cast<unsigned>(32 - std::bit_width(regions_.size())))),
      tables_(usual_slot_limit(layout.capacity()) / kSlotsPerTable, Table(0, ByKey{this}, ByKey{this})),
      totals_{.capacity = layout.capacity()} {
  limit_slots(0);
}

void Log::limit_slots(std::uint64_t max_slots) {
  if (max_slots == 0) max_slots = usual_slot_limit(totals_.capacity);
  max_slots_in_region_ = std::clamp<std::uint64_t>(max_slots / regions_.size(), 1, 1U << slot_bits_);
}

// The last table gets twice the first's share, so that they don't all double at once and lie half empty.
Log::Table& Log::table_of(std::uint64_t key) {
  const double even = static_cast<double>(hash_pair(key, 0) >> 32U) / 0x1p32;
  return tables_[static_cast<std::size_t>(even * (4 - even) / 3 * static_cast<double>(tables_.size()))];
}

std::deque<std::uint32_t>::const_iterator Log::first_used_from(std::uint64_t sequence) const {
  return std::ranges::lower_bound(used_, sequence, {},
                                  [this](std::uint32_t each) { return regions_[each].sequence; });
}

StoredSlot* Log::find(std::uint64_t key) {
  const Table& table = table_of(key);
  const auto found = table.find(Key{key});
  return found == table.end() ? nullptr : &slot_at(*found);
}

std::optional<Address> Log::address_of(std::uint64_t key) {
  const Table& table = table_of(key);
  const auto found = table.find(Key{key});
  if (found == table.end()) return std::nullopt;
  return Address{layout_.start_of(*found >> slot_bits_) + slot_at(*found).offset, slot_at(*found).bytes};
}

void Log::remove(std::uint64_t key) {
  Table& table = table_of(key);
  const auto found = table.find(Key{key});
  if (found == table.end()) return;
  Region& region = regions_[*found >> slot_bits_];
  StoredSlot& removed = slot_at(*found);
  changed_.emplace(region.sequence, (&removed - region.slots.data()) / Summary::kSlots);
  table.erase(found);
  removed.is_live = false;
  count(region, removed, -1);
  if (removed.reads == 0) totals_.unread_bytes += removed.bytes;
}

void Log::relocate(const StoredSlot& like) {
  const Table& table = table_of(like.key);
  const auto found = table.find(Key{like.key});
  if (found == table.end()) return;
  StoredSlot& held = slot_at(*found);
  if (held.is_guests || (held.rendition == like.rendition && held.position == like.position)) return;
  Region& region = regions_[*found >> slot_bits_];
  changed_.emplace(region.sequence, (&held - region.slots.data()) / Summary::kSlots);
  // It is counted anew first, so that it is never absent.
  const StoredSlot old = held;
  held.rendition = like.rendition;
  held.position = like.position;
  held.has_neighbours = like.has_neighbours;
  held.home = like.home;
  count(region, held, 1);
  count(region, old, -1);
}

void Log::add(std::uint32_t number, const StoredSlot& added) {
  if (added.is_live) remove(added.key);
  Region& region = regions_[number];
  region.slots.push_back(added);
  if (!added.is_live) return;
  table_of(added.key).insert(static_cast<Id>((number << slot_bits_) + region.slots.size() - 1));
  count(region, added, 1);
}

void Log::count(Region& region, const StoredSlot& slot, int change) {
  const std::int64_t bytes = std::int64_t{change} * slot.bytes;
  totals_.slots += change;
  totals_.bytes += bytes;
  if (holdings_) holdings_(slot, change);
  if (!slot.is_guests) return;
  region.guest_slots += change;
  totals_.guest_bytes += bytes;
  guests_[slot.guest()] += bytes;
}

void Log::remove_oldest_of(peer::NodeId guest, std::uint64_t bytes) {
  const std::uint64_t target = guests_[guest] - std::min(bytes, guests_[guest]);
  auto& [sequence, next] = oldest_of_guest_[guest];
  for (auto number = first_used_from(sequence); number != used_.end() && guests_[guest] > target; ++number) {
    const Region& region = regions_[*number];
    if (std::exchange(sequence, region.sequence) != region.sequence) next = 0;
    for (; region.guest_slots > 0 && next < region.slots.size() && guests_[guest] > target; ++next) {
      if (region.slots[next].is_live && region.slots[next].guest() == guest) remove(region.slots[next].key);
    }
  }
}

std::uint64_t Log::spare_bytes() const {
  if (totals_.slots >= max_slots_in_region_ * regions_.size() / 10 * kLendableTenths) return 0;
  const std::uint64_t limit = totals_.capacity / 10 * kLendableTenths;
  return limit - std::min(limit, totals_.bytes - totals_.guest_bytes);
}

bool Log::fits(std::uint64_t offset, std::size_t slots_before, std::uint64_t slot_bytes) const {
  return head() != nullptr && head()->promised_slots + slots_before < max_slots_in_region_ &&
         place_after(offset, slot_bytes) + slot_bytes + kTrailerBytes <= layout_.region_bytes;
}

void Log::begin_write(std::uint64_t end, std::size_t slots) {
  Region& region = regions_[used_.back()];
  region.promised_bytes = static_cast<std::uint32_t>(end);
  region.promised_slots += static_cast<std::uint32_t>(slots);
  ++region.writes;
}

void Log::end_write(std::uint32_t region, const std::vector<StoredSlot>& slots) {
  Region& written = regions_[region];
  for (const StoredSlot& added : slots) {
    changed_.emplace(written.sequence, written.slots.size() / Summary::kSlots);
    add(region, added);
  }
  if (--written.writes == 0 && &written != head()) written.slots.shrink_to_fit();
}

bool Log::empty_oldest(std::size_t limit) {
  if (used_.empty()) return true;
  Region& region = regions_[used_.front()];
  for (; limit > 0 && !region.slots.empty(); --limit, region.slots.pop_back()) {
    changed_.emplace(region.sequence, (region.slots.size() - 1) / Summary::kSlots);
    if (region.slots.back().is_live) remove(region.slots.back().key);
  }
  return region.slots.empty();
}

bool Log::drop_oldest() {
  if (used_.empty()) return false;
  regions_[used_.front()] = {};
  first_unused_ = used_.front();
  used_.pop_front();
  return true;
}

void Log::use(std::uint32_t number, std::uint64_t sequence, double opened) {
  if (!used_.empty() && head()->writes == 0) regions_[used_.back()].slots.shrink_to_fit();
  regions_[number] = {.sequence = sequence, .opened = opened, .slots = {}, .is_used = true};
  used_.push_back(number);
}

void Log::open_region(double now) {
  const std::uint64_t sequence = used_.empty() ? 0 : head()->sequence + 1;
  if (!has_unused()) drop_oldest();
  while (regions_[first_unused_].is_used) ++first_unused_;
  use(first_unused_, sequence, now);
}

bool Log::is_roomy() const {
  return has_unused() ||
         (totals_.bytes < totals_.capacity / 4 && totals_.slots < max_slots_in_region_ * regions_.size() / 4);
}

std::uint64_t Log::live_unread_bytes() const {
  std::uint64_t bytes = 0;
  for (const Region& region : regions_) {
    for (const StoredSlot& each : region.slots) bytes += each.is_live && each.reads == 0 ? each.bytes : 0;
  }
  return bytes;
}

bool Log::restore(const Summary& summary) {
  const auto end_of = [](const StoredSlot& each) { return kTrailerBytes + each.offset + each.bytes; };
  const auto is_sound = [&](const StoredSlot& each) {
    return end_of(each) <= layout_.region_bytes && place_after(each.offset, each.bytes) == each.offset;
  };
  if (summary.region >= regions_.size() || summary.slots.size() > Summary::kSlots ||
      !std::ranges::all_of(summary.slots, is_sound))
    return false;

  Region& region = regions_[summary.region];
  if (summary.number == 0 && !region.is_used && (used_.empty() || head()->sequence < summary.sequence))
    use(summary.region, summary.sequence, summary.opened);
  if (&region != head() || region.sequence != summary.sequence ||
      region.slots.size() != std::uint64_t{summary.number} * Summary::kSlots ||
      region.slots.size() + summary.slots.size() > (1U << slot_bits_))
    return false;
  if (region.slots.empty()) region.slots.reserve(summary.slots.size());
  for (const StoredSlot& each : summary.slots) {
    add(summary.region, each);
    region.promised_bytes =
        std::max(region.promised_bytes, static_cast<std::uint32_t>(page_ceiling(end_of(each))));
  }
  region.promised_slots = static_cast<std::uint32_t>(region.slots.size());
  return true;
}

void Log::mark_all_changed() {
  for (const Region& region : regions_) {
    for (std::size_t slot = 0; slot < region.slots.size(); slot += Summary::kSlots)
      changed_.emplace(region.sequence, slot / Summary::kSlots);
  }
}

std::vector<Summary> Log::take_changes(std::size_t limit) {
  std::vector<Summary> summaries;
  while (!changed_.empty() && summaries.size() < limit) {
    Summary& summary = summaries.emplace_back();
    std::tie(summary.sequence, summary.number) = changed_.extract(changed_.begin()).value();
    const auto number = first_used_from(summary.sequence);
    if (number == used_.end() || regions_[*number].sequence != summary.sequence) continue;
    const Region& region = regions_[*number];
    const auto start_of = [&region](std::size_t each) {
      return region.slots.begin() +
             static_cast<std::ptrdiff_t>(std::min(region.slots.size(), each * Summary::kSlots));
    };
    summary.region = *number;
    summary.opened = region.opened;
    summary.slots.assign(start_of(summary.number), start_of(summary.number + 1));
  }
  return summaries;
}

}  // namespace ringcast::flash
