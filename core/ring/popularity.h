// Forecasts how often each of many things will be chosen, from when each was chosen before.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <mutex>

#include "core/base/relaxed.h"

namespace ringcast::ring {

// No one memory suits both a clip that is shared for a minute and a film that is watched for years. Each
// thing has a count that fades at each of several speeds, and the forecast is a weighted sum of them. The
// weights are those that best explain the choices so far (online expectation-maximisation). Things are in
// classes by how often they have been chosen, each with its own weights, so what a hit teaches isn't applied
// to what was seen once.
//
// Where tastes don't change, the plain count of all choices is the best forecast, and anything learned beyond
// it is noise. So the two compete on how well they have predicted, and the better one is used.
//
// Counts fade with the number of choices, not with time, so the forecast is the same at any speed of replay.
//
// Threads may share one, and none waits: a choice always counts in its thing's history, but teaches the
// weights nothing if another is doing so.
class Popularity {
 public:
  static constexpr std::size_t kSpeeds = 8;
  using Vector = std::array<float, kSpeeds>;

  struct History {
    Vector counts{};
    std::uint64_t as_of = 0;

    static void members(auto& self, auto& each) { each(self.counts, self.as_of); }
  };

  void choose(History& history, double now);
  // For a thing that won't be recognised if it is chosen again.
  void forget(const History& history);
  void merge(History& into, const History& other);
  // Choices of this thing a second: now, or on average over the next `seconds`.
  [[nodiscard]] double rate(const History& history, double now, double seconds = 0) const;

  // How busy that time is, against the mean of a day.
  [[nodiscard]] double activity(double now, double seconds) const;

  // After a restart. The time that the cache was down doesn't count as a silence.
  void resume(double now);
  static void members(auto& self, auto& each) {
    each(self.choices_, self.model_.evidence, self.model_.classes, self.recent_choices_,
         self.recent_seconds_);
  }

 private:
  struct Class {
    Vector totals{};    // Of its things' counts.
    Vector credit{};    // Choices that each speed explained.
    Vector exposure{};  // Totals, summed over choices.
    Vector learned{};
    Vector weights{};  // Those in use.

    static void members(auto& self, auto& each) {
      each(self.totals, self.credit, self.exposure, self.learned, self.weights);
    }
  };

  static constexpr std::size_t kClasses = 10;

  struct Model {
    Model() = default;
    Model(const Model& other) { *this = other; }
    Model& operator=(const Model& other);
    ~Model() = default;

    mutable std::mutex mutex;
    float evidence = 0;  // The log of how much likelier the learned weights made the latest choices.
    std::array<Class, kClasses> classes;
  };

  [[nodiscard]] double daily_rate(double now) const;
  [[nodiscard]] double rate_of_all(double now, double seconds) const;
  [[nodiscard]] Vector faded(const History& history) const;
  static std::size_t class_of(const History& history);
  void add_to_class(const History& history, const Vector& counts, float sign);
  void judge(Class& chosen, const Vector& counts);
  void reweigh();
  void publish_weights();
  void learn_from(const History& chosen);

  Model model_;
  std::array<std::array<Relaxed<float>, kSpeeds>, kClasses> weights_;  // The model's, for those who only ask.
  Relaxed<std::uint64_t> choices_ = 0;
  Relaxed<double> last_choice_ = 0;
  Relaxed<double> recent_choices_ = 0;
  Relaxed<double> recent_seconds_ = 0;
  // The same over days, for a look beyond tonight's peak.
  Relaxed<double> daily_choices_ = 0;
  Relaxed<double> daily_seconds_ = 0;
};

}  // namespace ringcast::ring
