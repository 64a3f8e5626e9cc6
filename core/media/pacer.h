// Holds one response to a rate, after a first burst.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "core/base/time.h"

namespace ringcast::media {

class Pacer {
 public:
  Pacer(double bytes_per_second, std::uint64_t burst_bytes, Instant now)
      : rate_(bytes_per_second),
        step_(std::max(rate_ * kStepSeconds, kSmallestStep)),
        credit_(std::max(static_cast<double>(burst_bytes), step_)),
        counted_(now) {}

  // The bytes that may be sent now; 0 until ready_at(). Time in which nothing was sent earns little.
  std::size_t allowance(Instant now) {
    credit_ =
        std::max(credit_, std::min(credit_ + rate_ * to_seconds(now - counted_), kMaxSavedSteps * step_));
    counted_ = now;
    return credit_ < step_ / 2 ? 0 : static_cast<std::size_t>(credit_);
  }
  void count(std::size_t bytes) { credit_ -= static_cast<double>(bytes); }
  [[nodiscard]] Instant ready_at() const {
    return counted_ + std::chrono::ceil<Duration>(std::chrono::duration<double>((step_ - credit_) / rate_));
  }

 private:
  static constexpr double kStepSeconds = 0.02;
  static constexpr double kSmallestStep = 4096;
  static constexpr double kMaxSavedSteps = 5;

  double rate_;
  double step_;
  double credit_;
  Instant counted_;
};

}  // namespace ringcast::media
