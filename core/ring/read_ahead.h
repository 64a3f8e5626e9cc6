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

// Below this chance of being read next, nothing is read ahead, even from flash.
inline constexpr double kLeastChanceToReadAhead = 0.8;

// Weighs the transit that a read-ahead may waste against the wait that it may save. Waste is allowed a share
// of the bytes that are sent. As that runs short it goes only to the surest, which save the most waits for
// it.
class WasteBudget {
 public:
  void count_sent(std::uint64_t bytes) {
    const double earned = kShareOfSent * static_cast<double>(bytes);
    most_ = std::max(kLeastSavedUp, 4 * earned);
    credit_ = std::min(credit_ + earned, most_);
  }
  // If so, the waste that is to be expected is spent.
  bool allows(double chance, std::uint64_t bytes) {
    if (1 - chance > kGreatestRisk * std::max(0.0, credit_ / most_)) return false;
    credit_ -= (1 - chance) * static_cast<double>(bytes);
    return true;
  }

 private:
  static constexpr double kShareOfSent = 0.01;
  static constexpr double kGreatestRisk = 0.07;
  static constexpr double kLeastSavedUp = 64 * kMiB;

  double most_ = kLeastSavedUp;
  double credit_ = kLeastSavedUp;
};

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
