// How far to read ahead, and when to stop.
#pragma once

#include <algorithm>
#include <cstdint>

#include "core/base/units.h"
#include "core/http/range.h"

namespace ringcast::ring {

inline constexpr std::uint64_t kMaxReadAheadBytes = 16 * kMiB;

// What a client that reads a file in order will ask for after `last`: as much again. Empty at the file's end.
inline http::ByteRange guess_next_range(http::ByteRange last, std::uint64_t object_bytes) {
  const std::uint64_t end = std::min(object_bytes, last.end + std::min(last.size(), kMaxReadAheadBytes / 2));
  return {last.end, std::max(last.end, end)};
}

// Stops read-ahead that isn't being used, but for an occasional probe that shows when it would be again.
class BackOff {
 public:
  void count(bool used) { used_ += ((used ? 1 : 0) - used_) / kMemory; }
  bool allows() { return used_ >= kLeastUsed || ++held_back_ % kProbeEvery == 0; }

 private:
  static constexpr double kMemory = 16;
  static constexpr double kLeastUsed = 0.6;
  static constexpr std::uint32_t kProbeEvery = 16;

  double used_ = 1;
  std::uint32_t held_back_ = 0;
};

}  // namespace ringcast::ring
