#include "core/ring/retention.h"

#include <algorithm>
#include <bit>
#include <cmath>

namespace ringcast::ring {
namespace {

constexpr std::uint32_t kUpdateEvery = 256;
constexpr float kMemorySteps = 1e6F;
// A band with little evidence takes after the one before it, as if from this many leavings' worth of steps.
constexpr float kPriorLeavings = 2;

std::uint64_t start_of(std::size_t band) { return (std::uint64_t{1} << band) / 2; }

template <std::size_t Bands>
std::size_t band_of(std::uint64_t age) {
  return std::min<std::size_t>(std::bit_width(age), Bands - 1);
}

}  // namespace

void Retention::count_step(std::uint32_t age, const Retention* wider) {
  steps_[band_of<kBands>(age)] += 1;
  count_event(wider);
}

void Retention::count_leaving(std::uint32_t age, float viewers, const Retention* wider) {
  Relaxed<float>& leavings = leavings_[band_of<kBands>(age)];
  leavings = std::max(0.F, leavings + viewers);
  count_event(wider);
}

void Retention::count_event(const Retention* wider) {
  events_ += 1;
  if (events_ % kUpdateEvery == 0) update(wider);
}

void Retention::update(const Retention* wider) {
  float prior = 0.01F;
  for (std::size_t band = 0; band < kBands; ++band) {
    if (wider != nullptr && wider->has_learned())
      prior = std::max(1e-7F, 1 - std::exp(-wider->hazard_[band]));
    const float prior_steps = std::min(kPriorLeavings / prior, 2000.F);
    const float share =
        (leavings_[band] + prior * prior_steps) / (steps_[band] + leavings_[band] + prior_steps);
    hazard_[band] = -std::log1p(-std::min(share, 0.999F));
    if (band > 0) {
      const auto width = static_cast<float>(start_of(band) - start_of(band - 1));
      hazard_before_[band] = hazard_before_[band - 1] + hazard_[band - 1] * width;
      watched_before_[band] = watched_before_[band - 1] + watched_in(band - 1, width);
    }
    prior = std::max(share / 2, 1e-7F);
    if (steps_[band] + leavings_[band] >
        std::min(kMemorySteps, 2000.F * static_cast<float>(start_of(band + 1)))) {
      steps_[band] = steps_[band] / 2;
      leavings_[band] = leavings_[band] / 2;
    }
  }
}

float Retention::watched_in(std::size_t band, float positions) const {
  const float leaving = hazard_[band] * positions;
  // Near enough to (1 - exp(-x)) / x.
  return std::exp(std::max(-60.F, -hazard_before_[band])) * positions /
         (1 + leaving * (1.5F + leaving) / (3 + leaving));
}

double Retention::watched_of(std::uint64_t positions) const {
  const std::size_t band = band_of<kBands>(positions);
  // Nothing has been summed since the start.
  const float before = band > 0 && watched_before_[band] == 0
                           ? static_cast<float>(start_of(band)) * std::exp(-hazard_before_[band] / 2)
                           : watched_before_[band].get();
  return before + watched_in(band, static_cast<float>(positions - start_of(band)));
}

float Retention::hazard_until(std::uint64_t age) const {
  const std::size_t band = band_of<kBands>(age);
  return hazard_before_[band] + hazard_[band] * static_cast<float>(age - start_of(band));
}

double Retention::survival(std::uint32_t age, std::uint64_t distance) const {
  return std::exp(std::max(-60.F, hazard_until(age) - hazard_until(age + distance)));
}

}  // namespace ringcast::ring
