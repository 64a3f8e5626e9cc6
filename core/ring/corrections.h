// How far each part of the forecast has proved too high or too low.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "core/base/relaxed.h"

namespace ringcast::ring {

// Whom a read may come from.
enum class Source : std::uint8_t { playing, paused, earlier_title, newcomer };
inline constexpr std::size_t kSources = 4;

// Threads may share one.
class Corrections {
 public:
  // Titles are judged apart by how many have begun them.
  static constexpr std::size_t kAudiences = 5;

  // What to multiply a forecast by.
  [[nodiscard]] float factor(Source source, std::size_t audience) const {
    return cells_[audience][static_cast<std::size_t>(source)].factor;
  }
  void count(Source source, std::size_t audience, float forecast_reads, float reads) {
    Cell& cell = cells_[audience][static_cast<std::size_t>(source)];
    const float kept = 1 - std::min(0.5F, std::max(forecast_reads, reads) / kMemoryReads);
    cell.forecast = cell.forecast * kept + forecast_reads;
    cell.reads = cell.reads * kept + reads;
    cell.factor = (cell.reads + kPriorReads) / (cell.forecast + kPriorReads);
  }

  static void members(auto& self, auto& each) { each(self.cells_); }

 private:
  static constexpr float kPriorReads = 40;
  static constexpr float kMemoryReads = 1000;

  struct Cell {
    Relaxed<float> forecast = 0;
    Relaxed<float> reads = 0;
    Relaxed<float> factor = 1;

    static void members(auto& self, auto& each) { each(self.forecast, self.reads, self.factor); }
  };
  std::array<std::array<Cell, kSources>, kAudiences> cells_;
};

}  // namespace ringcast::ring
