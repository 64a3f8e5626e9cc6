// Viewer admission: a new viewer is accepted only if it fits without harming those already playing.
#pragma once

#include <cstdint>
#include <list>
#include <map>
#include <optional>

namespace ringcast::ring {

// A budget of 0 is no limit.
struct AdmissionLimits {
  std::uint64_t viewers = 0;
  std::uint64_t egress_bits_per_second = 0;
  std::uint64_t origin_bits_per_second = 0;
  // What a new viewer is expected to take, where neither it nor those playing show better.
  std::uint64_t viewer_bits_per_second = 4'000'000;
  double idle_seconds = 30;     // A viewer this quiet no longer counts as playing.
  double pause_seconds = 3600;  // But may go on without being judged again for this long.

  [[nodiscard]] bool any() const {
    return viewers > 0 || egress_bits_per_second > 0 || origin_bits_per_second > 0;
  }
};

// Times are seconds, and never go back.
class Admission {
 public:
  // It remembers at most `max_remembered` viewers, and forgets the refused and then the paused first.
  Admission(const AdmissionLimits& limits, std::size_t max_remembered);

  // Where there was no budget, all are admitted until those who are playing have had time to be seen.
  void set_limits(const AdmissionLimits& limits, double now);
  // Call for every request. `bits_per_second` is what the viewer says that it needs.
  bool admit(double now, std::uint64_t viewer, std::optional<std::uint64_t> bits_per_second = std::nullopt);
  // Whether a new viewer of the usual rate would be admitted.
  bool has_room(double now);
  // Lets another name of an admitted viewer pass, as if it had paused.
  void vouch_for(std::uint64_t viewer);
  void count_traffic(double now, std::uint64_t egress_bytes, std::uint64_t origin_bytes);

  [[nodiscard]] std::size_t playing() const { return playing_.size(); }
  [[nodiscard]] std::uint64_t admitted() const { return admitted_; }
  // A viewer who keeps asking counts once.
  [[nodiscard]] std::uint64_t refused() const { return refused_; }
  [[nodiscard]] std::size_t heap_bytes() const { return known_.size() * kBytesPerViewer; }

  static constexpr std::size_t kBytesPerViewer = 112;

 private:
  struct Seen {
    std::uint64_t viewer;
    double last;
  };
  using Queue = std::list<Seen>;  // Longest quiet first.
  struct Place {
    Queue* queue;
    Queue::iterator entry;
  };

  void advance(double now);
  [[nodiscard]] double expected_rate(std::optional<std::uint64_t> stated) const;
  [[nodiscard]] bool fits(double bits_per_second) const;
  static void move(Place& place, Queue& to);
  void forget_first(Queue& queue);

  AdmissionLimits limits_;
  const std::size_t max_remembered_;
  std::map<std::uint64_t, Place> known_;  // A hash table would pause to grow.
  Queue playing_;
  Queue paused_;
  Queue turned_away_;
  double now_ = 0;
  double open_until_ = 0;
  // Bits a second, averaged. `promised_` is what viewers admitted lately will add once the average catches
  // up.
  double egress_ = 0;
  double origin_ = 0;
  double promised_ = 0;
  double newcomers_ = 0;
  std::uint64_t admitted_ = 0;
  std::uint64_t refused_ = 0;
};

}  // namespace ringcast::ring
