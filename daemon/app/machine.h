// Fits the settings to the processors, memory and pipes that this process may use.
#pragma once

#include <vector>

#include "config/config.h"

namespace ringcast {

struct MachineFit {
  std::size_t threads = 0;
  std::vector<unsigned> cpus;  // One for each loop, or none if they aren't pinned.
  std::size_t pipe_bytes = 0;  // For each loop's net::Splicer.
};

// Throws UsageError if `ram` or `cpus` can't be had, and logs a warning if the pipes must be small. Call it
// before the loops' pipes are made, from a thread that isn't pinned.
MachineFit fit_machine(const config::Config& config);

// The threads that it starts from then on are pinned there too.
void pin_this_thread(unsigned cpu);

}  // namespace ringcast
