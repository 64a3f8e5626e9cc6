// Whether a viewer who has gone quiet has paused, or has left.
#pragma once

#include <bit>

#include "core/base/share.h"

namespace ringcast::ring {

// Ages are the positions that a viewer has watched. Silences are in multiples of the time that it usually
// stays quiet. Threads may share one.
class Pauses {
 public:
  void count_silence(std::uint32_t age) { comes_back_[age_band(age)].count(0); }
  void count_return(std::uint32_t age, double silence) {
    comes_back_[age_band(age)].count(1, 0);
    for (std::size_t band = 0; band < kSilences; ++band)
      lasts_[band].count(band <= silence_band(silence) ? 1 : 0);
  }

  [[nodiscard]] double chance_of_return(std::uint32_t age, double silence) const {
    const double comes_back = comes_back_[age_band(age)].value();
    const double is_paused = comes_back * lasts_[silence_band(silence)].value();
    return is_paused / (is_paused + 1 - comes_back + 1e-9);
  }

  static void members(auto& self, auto& each) { each(self.comes_back_, self.lasts_); }

 private:
  static constexpr std::size_t kAges = 4;
  static constexpr std::size_t kSilences = 8;

  static std::size_t age_band(std::uint32_t age) {
    return std::min<std::size_t>(std::bit_width(age / 2) / 2, kAges - 1);
  }
  static std::size_t silence_band(double silence) {
    return std::min<std::size_t>(
        std::bit_width(static_cast<std::uint32_t>(std::clamp(silence / 3, 0.0, 1e6))), kSilences - 1);
  }

  std::array<Share, kAges> comes_back_ = filled<kAges>(Share(0.3F));
  std::array<Share, kSilences> lasts_ = filled<kSilences>(Share(0.5F));  // A pause is at least this long.
};

}  // namespace ringcast::ring
