// Which slots are worth a write: RAM's victims, and those in a region that is about to be reclaimed.
#pragma once

#include <functional>
#include <vector>

#include "core/flash/stored_slot.h"

namespace ringcast::flash {

// A slot's worth: the hits forecast for each second of keeping it.
using Forecast = std::function<double(const StoredSlot&)>;

// What a write has to earn on one drive, at one moment.
struct Bar {
  bool has_room = false;  // A write pushes out nothing of ours.
  double lap_seconds = 0;
  double budget_level = 0;

  [[nodiscard]] bool is_cleared_by(double worth) const;
};

// The region that will be reclaimed next, and the one that its slots can be carried to.
struct Reclaiming {
  std::vector<StoredSlot> slots;
  double age_seconds = 0;
  Bar bar;
  bool keeps_all = false;
  std::uint64_t room_bytes = 0;
  std::uint64_t room_slots = 0;
};

// The first in its region comes last.
std::vector<StoredSlot> choose_carried(const Reclaiming& region, const Forecast& forecast);

}  // namespace ringcast::flash
