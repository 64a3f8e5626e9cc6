// Which slots are worth a write: RAM's victims, and those in a region that is about to be reclaimed.
#pragma once

#include <array>
#include <functional>
#include <vector>

#include "core/flash/stored_slot.h"

namespace ringcast::flash {

// A slot's worth: the hits forecast for each second of keeping it, where it lingers that long after its use.
using Forecast = std::function<double(const StoredSlot&, double linger_seconds)>;

// What a write has to earn on one drive, at one moment.
struct Bar {
  bool has_room = false;  // A write pushes out nothing of ours.
  double lap_seconds = 0;
  double budget_level = 0;
  double margin = 0;  // As Margin gives it.

  [[nodiscard]] double least_worth() const;
  [[nodiscard]] bool is_cleared_by(double worth) const { return worth >= least_worth(); }
};

// Tracks the worth that the least worthy part of a drive lies below. Only what beats that is written or
// carried forward, so the log comes to hold what RAM of its size would.
class Margin {
 public:
  // Of a slot in a region that is being reclaimed.
  void count(double worth, std::uint32_t bytes);
  // After each region, which is this share of the drive.
  void end_region(double share_of_drive);
  [[nodiscard]] double worth() const { return worth_; }

 private:
  static constexpr std::size_t kBands = 256;

  std::array<float, kBands> bytes_{};
  double worth_ = 0;
};

// The region that will be reclaimed next, and the one that its slots can be carried to.
struct Reclaiming {
  std::vector<StoredSlot> slots;
  double age_seconds = 0;
  Bar bar;
  bool keeps_all = false;
  bool is_pressed = false;  // New slots have waited long for their room.
  std::uint64_t room_bytes = 0;
  std::uint64_t room_slots = 0;
  std::uint64_t regions = 1;
};

// The worth of each slot that could be kept, which the margin is told too.
std::vector<std::pair<double, StoredSlot>> weigh(const Reclaiming& region, const Forecast& forecast,
                                                 Margin& margin);
// The first in its region comes last.
std::vector<StoredSlot> choose_carried(const Reclaiming& region, const Forecast& forecast, Margin& margin);

}  // namespace ringcast::flash
