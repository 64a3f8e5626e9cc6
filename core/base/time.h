// The core has no clock: callers pass these values in.
#pragma once

#include <chrono>

namespace ringcast {

using Duration = std::chrono::milliseconds;
using Instant = std::chrono::steady_clock::time_point;
using Date = std::chrono::sys_seconds;

inline constexpr double kDaySeconds = 86'400;

// One reading of both clocks. Ages use the steady one, so that setting the system time changes none.
struct Moment {
  Instant instant;
  Date date;
};

constexpr double to_seconds(std::chrono::nanoseconds span) {
  return std::chrono::duration<double>(span).count();
}

}  // namespace ringcast
