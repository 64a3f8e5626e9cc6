#include "core/ring/popularity.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

namespace ringcast::ring {
namespace {

// The reciprocal of the number of choices in which each count fades to 1/e.
constexpr Popularity::Vector kFading = {1.F / 8,    1.F / 32,   1.F / 128,   1.F / 512,
                                        1.F / 2048, 1.F / 8192, 1.F / 65536, 1.F / 1048576};
// Choices' worth of belief that a class is like all the others.
constexpr float kPrior = 0.3F;
// The weights remember this share of all choices so far, within limits.
constexpr float kMemoryShare = 0.03F;
constexpr float kMinMemory = 100;
constexpr float kMaxMemory = 20'000;
constexpr std::uint64_t kReweighEvery = 16;
// The learned weights must predict this much better, in nats a choice, to be worth their noise. The evidence
// is bounded both ways, so that a change of habits soon shows.
constexpr float kLeastGain = 0.04F;
constexpr float kMaxEvidence = 30;
constexpr float kMaxDoubt = 3;
constexpr float kTiny = 1e-12F;  // Keeps fading sums from becoming denormal, which is slow.
constexpr double kRateMemory = 200;
constexpr double kDailySeconds = 2 * 86'400;
constexpr double kHourSeconds = 3600;

// Near enough to exp(-x), and quick.
constexpr float fade(float x) { return 1 / (1 + x * (1 + x * (0.5F + x * (0.1667F + x * 0.0625F)))); }

}  // namespace

Popularity::Model& Popularity::Model::operator=(const Model& other) {
  if (this == &other) return *this;
  const std::lock_guard lock(other.mutex);
  evidence = other.evidence;
  classes = other.classes;
  return *this;
}

Popularity::Vector Popularity::faded(const History& history) const {
  const auto elapsed = static_cast<float>(std::min<std::uint64_t>(choices_ - history.as_of, 1U << 30U));
  Vector counts;
  for (std::size_t i = 0; i < kSpeeds; ++i) counts[i] = history.counts[i] * fade(elapsed * kFading[i]);
  return counts;
}

// 1, 2, 3-4, 5-8 and so on.
std::size_t Popularity::class_of(const History& history) {
  const auto repeats =
      static_cast<std::uint32_t>(std::max(0.F, std::min(1e6F, history.counts.back() - 0.5F)));
  return std::min<std::size_t>(std::bit_width(repeats), kClasses - 1);
}

void Popularity::add_to_class(const History& history, const Vector& counts, float sign) {
  Vector& totals = model_.classes[class_of(history)].totals;
  for (std::size_t i = 0; i < kSpeeds; ++i) totals[i] = std::max(0.F, totals[i] + sign * counts[i]);
}

void Popularity::reweigh() {
  const float kept =
      1 - kReweighEvery / std::clamp(static_cast<float>(choices_) * kMemoryShare, kMinMemory, kMaxMemory);
  Vector all_credit{};
  Vector all_exposure{};
  for (Class& each : model_.classes) {
    for (std::size_t i = 0; i < kSpeeds; ++i) {
      all_exposure[i] += each.exposure[i] = each.exposure[i] * kept + kTiny;
      all_credit[i] += each.credit[i] = each.credit[i] * kept + kTiny;
    }
  }
  const float plain = (std::reduce(all_credit.begin(), all_credit.end()) + 0.5F) / (all_exposure.back() + 1);
  const float trust = 1 / (1 + std::exp(-model_.evidence));
  // A class with little evidence takes after all of them together.
  Vector prior_exposure;
  for (std::size_t i = 0; i < kSpeeds; ++i)
    prior_exposure[i] = kPrior * (all_exposure[i] + 1) / (all_credit[i] + 0.02F);
  for (Class& each : model_.classes) {
    for (std::size_t i = 0; i < kSpeeds; ++i) {
      each.learned[i] = (each.credit[i] + kPrior) / (each.exposure[i] + prior_exposure[i]);
      each.weights[i] = trust * each.learned[i];
    }
    each.weights.back() += (1 - trust) * plain;
  }
  publish_weights();
}

void Popularity::publish_weights() {
  for (std::size_t i = 0; i < kClasses; ++i)
    std::ranges::copy(model_.classes[i].weights, weights_[i].begin());
}

void Popularity::resume(double now) {
  last_choice_ = now;
  publish_weights();
}

// Takes in that a thing of this class and with these counts was chosen again.
void Popularity::judge(Class& chosen, const Vector& counts) {
  Vector credit;
  float forecast = 1e-30F;
  for (std::size_t i = 0; i < kSpeeds; ++i) forecast += credit[i] = counts[i] * chosen.learned[i];
  for (std::size_t i = 0; i < kSpeeds; ++i) chosen.credit[i] += credit[i] / forecast;

  float all_forecasts = kTiny;
  float all_counts = kTiny;
  for (const Class& each : model_.classes) {
    all_forecasts += std::transform_reduce(each.totals.begin(), each.totals.end(), each.learned.begin(), 0.F);
    all_counts += each.totals.back();
  }
  const float gain = std::log((forecast / all_forecasts) / (counts.back() / all_counts + 1e-30F) + 1e-30F);
  model_.evidence =
      std::clamp(model_.evidence + std::max(gain, -kMaxEvidence) - kLeastGain, -kMaxDoubt, kMaxEvidence);
}

void Popularity::learn_from(const History& chosen) {
  if (choices_ % kReweighEvery == 0) reweigh();
  if (chosen.as_of > 0) judge(model_.classes[class_of(chosen)], faded(chosen));
  static constexpr Vector kKept = [] {
    Vector kept{};
    std::ranges::transform(kFading, kept.begin(), fade);
    return kept;
  }();
  for (Class& each : model_.classes) {
    const Vector totals = each.totals;
    for (std::size_t i = 0; i < kSpeeds; ++i) each.exposure[i] += totals[i];
    for (std::size_t i = 0; i < kSpeeds; ++i) each.totals[i] = totals[i] * kKept[i] + kTiny;
  }
}

void Popularity::choose(History& history, double now) {
  const std::unique_lock learns(model_.mutex, std::try_to_lock);
  if (learns) learn_from(history);
  const std::uint64_t choices = choices_.add(1);
  if (choices > 1) {
    recent_choices_ = recent_choices_ * (1 - 1 / kRateMemory) + 1;
    recent_seconds_ = recent_seconds_ * (1 - 1 / kRateMemory) + std::max(0.0, now - last_choice_);
    const double gap = std::max(0.0, now - last_choice_);
    const double kept = 1 / (1 + gap / kDailySeconds);
    daily_choices_ = daily_choices_ * kept + 1;
    daily_seconds_ = (daily_seconds_ + gap) * kept;
  }
  last_choice_ = std::max<double>(now, last_choice_);

  Vector counts = faded(history);
  if (learns) add_to_class(history, counts, -1);
  for (float& count : counts) count += 1;
  history = {counts, choices};
  if (learns) add_to_class(history, counts, 1);
}

void Popularity::forget(const History& history) {
  const std::unique_lock learns(model_.mutex, std::try_to_lock);
  if (learns) add_to_class(history, faded(history), -1);
}

void Popularity::merge(History& into, const History& other) {
  forget(into);
  forget(other);
  const Vector added = faded(other);
  into = {faded(into), choices_};
  for (std::size_t i = 0; i < kSpeeds; ++i) into.counts[i] += added[i];
  const std::unique_lock learns(model_.mutex, std::try_to_lock);
  if (learns) add_to_class(into, into.counts, 1);
}

double Popularity::daily_rate(double now) const {
  return (daily_choices_ + 1) / (daily_seconds_ + std::max(0.0, now - last_choice_) + 1e-9);
}

double Popularity::rate_of_all(double now, double seconds) const {
  // A long silence says that choices have slowed down.
  const double present =
      (recent_choices_ + 1) / (recent_seconds_ + 8 * std::max(0.0, now - last_choice_) + 1e-9);
  if (seconds == 0 || daily_choices_ < kRateMemory) return present;
  return present + (daily_rate(now) - present) * seconds / (seconds + kHourSeconds);
}

double Popularity::activity(double now, double seconds) const {
  return daily_choices_ < kRateMemory ? 1 : rate_of_all(now, seconds) / daily_rate(now);
}

double Popularity::rate(const History& history, double now, double seconds) const {
  const Vector counts = faded(history);
  const auto& weights = weights_[class_of(history)];
  float share = 0;
  for (std::size_t i = 0; i < kSpeeds; ++i) share += counts[i] * weights[i];
  return share * rate_of_all(now, seconds);
}

}  // namespace ringcast::ring
