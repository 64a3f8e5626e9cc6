// Traffic in periods of five minutes, as a transit provider bills it.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace ringcast::sim {

class Rates {
 public:
  // Times begin at 0, and never go back to an earlier period.
  void count(double time, std::uint64_t bytes) {
    const auto period = static_cast<std::uint64_t>(time / kPeriodSeconds);
    if (busy_.empty() || period >= periods_) busy_.push_back(0);
    periods_ = std::max(periods_, period + 1);
    busy_.back() += bytes;
  }

  // The highest rate that is left when the busiest twentieth of the periods is set aside.
  [[nodiscard]] std::uint64_t p95_bits_per_second() const {
    const std::uint64_t set_aside = periods_ / 20;
    if (set_aside >= busy_.size()) return 0;
    std::vector<std::uint64_t> sorted = busy_;
    std::ranges::sort(sorted, std::greater{});
    return sorted[set_aside] * 8 / kPeriodSeconds;
  }

 private:
  static constexpr std::uint32_t kPeriodSeconds = 300;

  std::vector<std::uint64_t> busy_;  // Of the periods that had any request.
  std::uint64_t periods_ = 0;
};

}  // namespace ringcast::sim
