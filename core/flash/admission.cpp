#include "core/flash/admission.h"

#include "core/flash/layout.h"

namespace ringcast::flash {
namespace {

// A slot stays for one lap of the log, and is written if it is forecast to have this many hits in that time.
// More writes make the lap shorter, so the bar finds its own level.
constexpr double kHitsPerWrite = 0.5;
// The rest of a region is for new slots, so that reclaiming always gains room.
constexpr double kMaxCarriedShare = 0.75;
constexpr unsigned kMaxUnreadLaps = 3;

}  // namespace

// It rises as the budget runs down, so that what is left goes to the best slots and not to the first.
bool Bar::is_cleared_by(double worth) const {
  return has_room || worth * lap_seconds * budget_level >= kHitsPerWrite;
}

// What RAM also has is left behind, to be weighed again when it is a victim. So is what has gone unread
// for lap after lap, whatever its forecast: nothing may be able to find it.
std::vector<StoredSlot> choose_carried(const Reclaiming& region, const Forecast& forecast) {
  std::vector<std::pair<double, StoredSlot>> worthy;
  for (const StoredSlot& slot : region.slots) {
    if (!slot.is_live || slot.is_guests) continue;
    if (!region.keeps_all && (slot.is_in_ram || slot.unread_laps_after_this() > kMaxUnreadLaps)) continue;
    const double worth = std::max(forecast(slot), (slot.reads - 1) / (region.age_seconds + 1e-9));
    if (region.bar.is_cleared_by(worth)) worthy.emplace_back(worth, slot);
  }
  std::ranges::stable_sort(worthy, std::greater{}, [](const auto& each) { return each.first; });
  const double share = region.keeps_all ? 1 : kMaxCarriedShare;
  double room = share * static_cast<double>(region.room_bytes);
  worthy.resize(
      std::min(worthy.size(), static_cast<std::size_t>(share * static_cast<double>(region.room_slots))));
  std::vector<StoredSlot> carried;
  for (auto& [worth, slot] : worthy) {
    room -= static_cast<double>(slot.bytes + kTrailerBytes);
    slot.unread_laps = std::min(slot.unread_laps_after_this(), kMaxUnreadLaps) & 3U;
    slot.reads = 0;
    slot.read_tick = 0;
    if (room >= 0) carried.push_back(slot);
  }
  std::ranges::sort(carried, std::greater{}, &StoredSlot::offset);
  return carried;
}

}  // namespace ringcast::flash
