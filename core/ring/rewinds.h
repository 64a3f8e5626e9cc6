// How often viewers go back, and how far.
#pragma once

#include <array>
#include <bit>
#include <cstdint>

#include "core/base/relaxed.h"

namespace ringcast::ring {

// Threads may share one.
class Rewinds {
 public:
  static constexpr std::uint64_t kFurthest = 63;

  void count_move(std::int64_t advance) {
    moves_ += 1;
    for (std::size_t band = 0; band < kBands && middle_of(band) <= -advance; ++band) reaching_[band] += 1;
    if (moves_ < kMemory) return;
    moves_ = moves_ / 2;
    for (Relaxed<float>& each : reaching_) each = each / 2;
  }
  // The chance that a viewer's next move takes it back at least this far, which is at most kFurthest.
  [[nodiscard]] double chance_of(std::uint64_t positions) const {
    return reaching_[std::bit_width(positions / 2)] / (moves_ + kLeastMoves);
  }

  static void members(auto& self, auto& each) { each(self.moves_, self.reaching_); }

 private:
  static constexpr std::size_t kBands = 6;  // Up to 1 position, 3, 7 and so on.
  static constexpr float kMemory = 1e6F;
  static constexpr float kLeastMoves = 1000;

  static std::int64_t middle_of(std::size_t band) { return (std::int64_t{3} << band) / 2; }

  Relaxed<float> moves_ = 0;
  std::array<Relaxed<float>, kBands> reaching_{};
};

}  // namespace ringcast::ring
