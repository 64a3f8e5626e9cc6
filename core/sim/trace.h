// A sequence of requests to replay.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "core/base/large_vector.h"
#include "core/http/range.h"

namespace ringcast::sim {

struct Row {
  double time = 0;  // Seconds.
  std::uint32_t client = 0;
  std::uint32_t url = 0;
  std::uint64_t offset = 0;
  std::uint64_t length = 0;  // More than 0, and within the object.
  std::uint64_t size = 0;    // Of the whole object.

  [[nodiscard]] http::ByteRange range() const { return {offset, offset + length}; }
};

struct Trace {
  LargeVector<Row> rows;  // In order of time.

  // By Row::url. Each is an object's key: an optional host, then the path and the query without CMCD.
  LargeVector<std::string> urls;
  // By Row::client: whether it is one playback, as a CMCD `sid` is, and not an address that many may share.
  std::vector<bool> is_session;
  // By Row::client: the file that it came from. Empty unless files were kept apart.
  std::vector<std::uint32_t> files;
  double began = 0;                      // The time that the first row was written with.
  std::optional<double> zone_seconds{};  // How far its clock is ahead of UTC, if it says.
};

// Tells `progress`, if it is set, the share done now and then.
void for_each_row(const Trace& trace, const std::function<void(double)>& progress, auto serve) {
  constexpr std::size_t kRowsBetweenReports = 4096;
  for (std::size_t row = 0; row < trace.rows.size(); ++row) {
    if (progress && row % kRowsBetweenReports == 0)
      progress(static_cast<double>(row) / static_cast<double>(trace.rows.size()));
    serve(row);
  }
}

}  // namespace ringcast::sim
