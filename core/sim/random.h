// Random draws that a seed repeats everywhere, which the standard library's distributions don't promise.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <random>
#include <vector>

namespace ringcast::sim {

class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}

  std::uint64_t bits() { return engine_(); }
  double unit() { return static_cast<double>(bits() >> 11U) * 0x1p-53; }
  bool chance(double share) { return unit() < share; }
  std::uint64_t below(std::uint64_t count) { return bits() % count; }
  double between(double least, double most) { return least + (most - least) * unit(); }
  double exponential(double mean) { return -mean * std::log1p(-unit()); }

 private:
  std::mt19937_64 engine_;
};

// Mandelbrot-Zipf popularity, over titles whose numbers say nothing of their rank.
class Popularity {
 public:
  Popularity(Random& random, std::size_t titles, double skew, double plateau)
      : by_rank_(titles), sums_(titles) {
    std::iota(by_rank_.begin(), by_rank_.end(), 0);
    double sum = 0;
    for (std::size_t i = 0; i < titles; ++i) {
      std::swap(by_rank_[i], by_rank_[random.below(i + 1)]);
      sums_[i] = sum += std::pow(static_cast<double>(i + 1) + plateau, -skew);
    }
  }

  std::uint64_t pick(Random& random, bool is_reversed = false) const {
    const auto rank = std::ranges::lower_bound(sums_, random.unit() * sums_.back()) - sums_.begin();
    return is_reversed ? by_rank_.rbegin()[rank] : by_rank_[rank];
  }

 private:
  std::vector<std::uint32_t> by_rank_;
  std::vector<double> sums_;
};

}  // namespace ringcast::sim
