// What flash can be tuned with. Rates and counts are for all drives together.
#pragma once

#include "core/flash/budget.h"

namespace ringcast::flash {

inline constexpr std::size_t kMaxDrives = 256;

struct Options {
  WriteBudget write_budget;
  std::uint64_t read_bytes_per_second = 0;  // 0 is no limit.
  std::uint64_t max_slots = 0;              // 0 chooses a limit that only tiny objects reach.
  bool lends = false;
  bool admits_all = false;  // Write every victim, whatever its forecast.
};

}  // namespace ringcast::flash
