// The share of trials that succeeded, with the past fading.
#pragma once

#include <algorithm>
#include <array>

#include "core/base/relaxed.h"

namespace ringcast {

// Threads may share one.
class Share {
 public:
  explicit constexpr Share(float prior = 0.5F, float weight = 2)
      : successes_(prior * weight), trials_(weight) {}

  void count(float successes, float trials = 1) {
    successes_ += successes;
    trials_ += trials;
    if (trials_ > kMemory) *this = Share(value(), kMemory / 2);
  }
  [[nodiscard]] float value() const {
    return std::clamp(successes_ / std::max(trials_.get(), 1e-6F), 0.F, 1.F);
  }
  // With `prior` counting as this many trials more.
  [[nodiscard]] float value_beside(float prior, float weight) const {
    return std::clamp((successes_ + prior * weight) / (trials_ + weight), 0.F, 1.F);
  }
  static void members(auto& self, auto& each) { each(self.successes_, self.trials_); }

 private:
  static constexpr float kMemory = 2000;
  Relaxed<float> successes_;
  Relaxed<float> trials_;
};

template <std::size_t Size>
std::array<Share, Size> filled(const Share& share) {
  std::array<Share, Size> shares;
  shares.fill(share);
  return shares;
}

}  // namespace ringcast
