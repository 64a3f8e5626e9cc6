// How long viewers stay: the chance of leaving at each position, by how much a viewer has watched.
#pragma once

#include <array>
#include <cstdint>

#include "core/base/relaxed.h"

namespace ringcast::ring {

// Threads may share one.
class Retention {
 public:
  // A viewer who had watched `age` positions went on to the next, or didn't. -1 takes back a leaving.
  // Where it has little evidence, it takes after `wider`, if that is given.
  void count_step(std::uint32_t age, const Retention* wider = nullptr);
  void count_leaving(std::uint32_t age, float viewers, const Retention* wider = nullptr);
  // Whether survival() has any evidence behind it.
  [[nodiscard]] bool has_learned() const { return hazard_[0] > 0; }

  // The chance that a viewer of this age watches `distance` more positions.
  [[nodiscard]] double survival(std::uint32_t age, std::uint64_t distance) const;

  // How many of its first `positions` a new viewer watches, on average.
  [[nodiscard]] double watched_of(std::uint64_t positions) const;

  static void members(auto& self, auto& each) {
    each(self.steps_, self.leavings_, self.hazard_, self.hazard_before_);
  }

 private:
  // Ages 0, 1, 2-3, 4-7 and so on.
  static constexpr std::size_t kBands = 20;

  [[nodiscard]] float watched_in(std::size_t band, float positions) const;
  [[nodiscard]] float hazard_until(std::uint64_t age) const;
  void count_event(const Retention* wider);
  void update(const Retention* wider);

  std::array<Relaxed<float>, kBands> steps_{};
  std::array<Relaxed<float>, kBands> leavings_{};
  std::array<Relaxed<float>, kBands> hazard_{};
  std::array<Relaxed<float>, kBands> hazard_before_{};
  std::array<Relaxed<float>, kBands> watched_before_{};
  Relaxed<std::uint32_t> events_ = 0;
};

}  // namespace ringcast::ring
