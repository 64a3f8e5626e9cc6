#include "core/flash/admission.h"

#include <cmath>
#include <numeric>

#include "core/flash/layout.h"

namespace ringcast::flash {
namespace {

// The share of a drive that each lap gives up. Less would keep the best slots more exactly, for more writes.
constexpr double kRenewedShare = 0.18;
// The hits in a lap that any write must bring, and how many more when half of the budget is spent.
constexpr double kLeastHitsPerWrite = 0.03;
constexpr double kHitsPerWrite = 0.18;
constexpr double kMarginMemoryLaps = 0.3;
constexpr double kBandsPerDoubling = 4;
constexpr double kLeastWorthLog = -48;
// When the drive is pressed, the rest of a region is for new slots.
constexpr double kMaxCarriedShare = 0.75;
// Nothing may be able to find a slot that has gone unread for this many laps, whatever its forecast.
constexpr unsigned kMaxUnreadLaps = 15;

}  // namespace

// It rises as the budget runs down, so that what is left goes to the best slots and not to the first.
double Bar::least_worth() const {
  if (has_room) return 0;
  const double lap = lap_seconds + 1e-9;
  const double price = kLeastHitsPerWrite + kHitsPerWrite * (1 / std::max(budget_level, 1e-9) - 1);
  return std::max(margin, price / lap);
}

void Margin::count(double worth, std::uint32_t bytes) {
  const double band = (std::log2(worth + 1e-30) - kLeastWorthLog) * kBandsPerDoubling;
  bytes_[static_cast<std::size_t>(std::clamp<double>(band, 0, kBands - 1))] += static_cast<float>(bytes);
}

void Margin::end_region(double share_of_drive) {
  double below = kRenewedShare * std::reduce(bytes_.begin(), bytes_.end());
  std::size_t band = 0;
  for (; band + 1 < kBands && bytes_[band] < below; ++band) below -= bytes_[band];
  const double within = below / (bytes_[band] + 1);
  worth_ =
      band == 0 ? 0 : std::exp2((static_cast<double>(band) + within) / kBandsPerDoubling + kLeastWorthLog);
  const auto kept = static_cast<float>(std::exp(-share_of_drive / kMarginMemoryLaps));
  for (float& each : bytes_) each = each < 1 ? 0 : each * kept;
}

// What RAM also has is left out, to be weighed again when it is a victim.
std::vector<std::pair<double, StoredSlot>> weigh(const Reclaiming& region, const Forecast& forecast,
                                                 Margin& margin) {
  std::vector<std::pair<double, StoredSlot>> weighed;
  for (const StoredSlot& slot : region.slots) {
    if (!slot.is_live || slot.is_guests) continue;
    if (!region.keeps_all && (slot.is_in_ram || slot.unread_laps_after_this() > kMaxUnreadLaps)) continue;
    const double worth =
        std::max(forecast(slot, region.bar.lap_seconds / 2), (slot.reads - 1) / (region.age_seconds + 1e-9));
    margin.count(worth, slot.bytes);
    weighed.emplace_back(worth, slot);
  }
  margin.end_region(1 / static_cast<double>(region.regions));
  return weighed;
}

std::vector<StoredSlot> choose_carried(const Reclaiming& region, const Forecast& forecast, Margin& margin) {
  auto worthy = weigh(region, forecast, margin);
  Bar bar = region.bar;
  bar.margin = margin.worth();
  std::erase_if(worthy, [&](const auto& each) { return !bar.has_room && each.first <= bar.least_worth(); });
  std::ranges::stable_sort(worthy, std::greater{}, [](const auto& each) { return each.first; });
  const double share = region.is_pressed && !region.keeps_all ? kMaxCarriedShare : 1;
  double room = share * static_cast<double>(region.room_bytes);
  worthy.resize(
      std::min(worthy.size(), static_cast<std::size_t>(share * static_cast<double>(region.room_slots))));
  std::vector<StoredSlot> carried;
  for (auto& [worth, slot] : worthy) {
    room -= static_cast<double>(slot.bytes + kTrailerBytes);
    slot.unread_laps = std::min(slot.unread_laps_after_this(), kMaxUnreadLaps) & kMaxUnreadLaps;
    slot.reads = 0;
    slot.read_tick = 0;
    if (room >= 0) carried.push_back(slot);
  }
  std::ranges::sort(carried, std::greater{}, &StoredSlot::offset);
  return carried;
}

}  // namespace ringcast::flash
