// The signals that the process obeys.
#pragma once

#include <cstdint>

#include "core/base/time.h"

namespace ringcast {

enum class Order : std::uint8_t { none, stop, reload, reopen_log };

// Call before any thread starts, so that signals arrive only in wait_for_order().
void block_signals();

// SIGTERM and SIGINT say stop, SIGHUP says reload, and SIGUSR1 says reopen the log.
Order wait_for_order(Duration timeout);

}  // namespace ringcast
