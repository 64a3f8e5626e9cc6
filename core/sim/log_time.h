// Times as logs and tables write them.
#pragma once

#include <optional>
#include <string_view>

namespace ringcast::sim {

struct LogTime {
  double seconds = 0;                    // Since 1970.
  std::optional<double> zone_seconds{};  // How far the clock that wrote it is ahead of UTC.
};

// "10/Oct/2026:13:55:36 +0200", or ISO 8601. One with no zone is read as UTC, and keeps its time of day.
std::optional<LogTime> parse_log_date(std::string_view text);
// A Unix time in milliseconds, microseconds or nanoseconds is known by its size.
double in_seconds(double time);

}  // namespace ringcast::sim
