#pragma once

#include "core/base/time.h"

namespace ringcast::storage {

// The clock of the rings and of flash.
inline double seconds_now() { return to_seconds(std::chrono::steady_clock::now().time_since_epoch()); }
// Seconds since 1970, for what outlasts a restart.
inline double date_now() { return to_seconds(std::chrono::system_clock::now().time_since_epoch()); }

}  // namespace ringcast::storage
