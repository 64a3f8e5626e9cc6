// Viewers who are expected on a title, because they are watching the one before it.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "core/base/share.h"

namespace ringcast::ring {

// The two titles may be in different partitions, so this is a board that all share, with no lock. Renditions
// are named by their keys. Its memory is fixed. Times are seconds.
class Sequels {
 public:
  // How the next title is known. Each is judged apart.
  enum class Basis : std::uint8_t { name, habit };

  struct Arrival {
    Relaxed<double> time;
    Relaxed<float> chance;  // That it finishes the title before; 0 for no arrival, and -1 once it has come.
    Relaxed<std::uint16_t> viewer;
    Relaxed<Basis> basis;
  };
  struct Next {
    std::uint64_t rendition = 0;  // 0 if none is known.
    Basis basis = Basis::name;
  };

  explicit Sequels(std::size_t max_bytes);

  // What clients have gone on to from this rendition, or else the one that its name suggests.
  [[nodiscard]] Next after(std::uint64_t rendition, std::uint64_t by_name) const;
  // The share of those who finish a title that go on to the next.
  [[nodiscard]] float goes_on(Basis basis) const { return goes_on_[static_cast<std::size_t>(basis)].value(); }
  [[nodiscard]] bool is_believed(Basis basis) const { return goes_on(basis) > kLeastGoingOn; }
  [[nodiscard]] bool is_believed() const { return is_believed(Basis::name) || is_believed(Basis::habit); }

  // In place of what was said of this client before. A chance of 0 takes that back.
  void expect(Next next, std::uint64_t client, double time, float chance);
  // The client has read the last of this rendition, or has stopped there.
  void reach_end(std::uint64_t client, std::uint64_t rendition, double now);
  void count_finisher(Basis basis) { goes_on_[static_cast<std::size_t>(basis)].count(0); }
  // A client has just begun this rendition. True if someone has been due there for up to twice `patience`.
  bool arrive(std::uint64_t rendition, double now, double patience);
  // It has settled on this rendition, which so follows any that it finished since `since`.
  void settle(std::uint64_t client, std::uint64_t rendition, double since);

  [[nodiscard]] std::span<const Arrival> expected(std::uint64_t rendition) const;

 private:
  static constexpr float kLeastGoingOn = 0.1F;

  struct alignas(64) Expected {
    Relaxed<std::uint64_t> rendition;
    std::array<Arrival, 3> arrivals;
  };
  struct Pair {
    Relaxed<std::uint64_t> key;
    Relaxed<std::uint64_t> rendition;
    Relaxed<double> time;
  };

  std::vector<Expected> expected_;
  std::vector<Pair> finished_;   // By client.
  std::vector<Pair> followers_;  // By rendition.
  std::array<Share, 2> goes_on_{Share(0, 8), Share(0, 8)};
};

}  // namespace ringcast::ring
