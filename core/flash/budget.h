// A rate of bytes, with room for bursts.
#pragma once

#include <algorithm>
#include <cstdint>

#include "core/base/time.h"

namespace ringcast::flash {

// Either a rate or a number of drive writes a day; no limit if both are 0.
struct WriteBudget {
  double drive_writes_per_day = 0;
  std::uint64_t bytes_per_second = 0;

  bool operator==(const WriteBudget&) const = default;
};

// Anything may be taken while there is credit, so it is overdrawn by one slot at most.
class Budget {
 public:
  // A rate may be saved up for a second. 0 is no limit.
  static Budget of_rate(std::uint64_t bytes_per_second) { return {static_cast<double>(bytes_per_second), 1}; }
  // Drive writes may be saved up for a day, since most of a day's traffic comes in its evening.
  static Budget of_writes(WriteBudget budget, std::uint64_t capacity) {
    if (budget.drive_writes_per_day == 0) return of_rate(budget.bytes_per_second);
    return {budget.drive_writes_per_day * static_cast<double>(capacity) / kDaySeconds, kDaySeconds};
  }

  // The share of the largest burst that is left beyond `promised` bytes: 1 with no limit, and 0 or less when
  // nothing may be taken.
  [[nodiscard]] double level(double now, std::uint64_t promised = 0) const {
    return rate_ == 0 ? 1 : 1 - (spent(now) + static_cast<double>(promised)) / (rate_ * burst_seconds_);
  }
  void spend(double now, double bytes) {
    spent_ = spent(now) + bytes;
    as_of_ = std::max(as_of_, now);
  }
  // What has been taken and not yet earned back.
  [[nodiscard]] double spent(double now) const {
    return rate_ == 0 ? 0 : std::max(0.0, spent_ - rate_ * std::max(0.0, now - as_of_));
  }
  void set_rate(std::uint64_t bytes_per_second) { rate_ = static_cast<double>(bytes_per_second); }
  // Takes over what an earlier run had spent, perhaps of a larger budget.
  void resume(double as_of, double spent) { spend(as_of, std::clamp(spent, 0.0, rate_ * burst_seconds_)); }

 private:
  Budget(double rate, double burst_seconds) : rate_(rate), burst_seconds_(burst_seconds) {}

  double rate_;
  double burst_seconds_;
  double spent_ = 0;
  double as_of_ = -1e18;
};

}  // namespace ringcast::flash
