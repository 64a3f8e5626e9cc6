// Checks the forecast against what then happens, and corrects it.
#pragma once

#include <vector>

#include "core/ring/forecast.h"

namespace ringcast::ring {

// A sample of the slots that are being decided on is watched for a while, whether they are kept or not. Their
// reads are credited to the sources that forecast them, in proportion. So a source with no skill fades away,
// and the others take its place. Not thread-safe.
class Audit {
 public:
  // `probes` is how many slots are watched at once, and a power of two.
  Audit(Rings& rings, std::size_t probes) : rings_(rings), probes_(probes) {}

  // Whether it would watch a slot there now. One in each stretch of a rendition is enough, since they share
  // their readers.
  bool has_room_at(const Rendition& rendition, std::int64_t position) {
    return probe_at(rendition, position).until < rings_.now();
  }
  void watch(std::uint64_t key, const Rendition& rendition, std::int64_t position, double worth);
  void count_read(std::uint64_t key, const Rendition& rendition, std::int64_t position) {
    Probe& probe = probe_at(rendition, position);
    if (probe.key == key && rings_.now() <= probe.until && probe.reads < kMaxReads) ++probe.reads;
  }

  [[nodiscard]] std::size_t heap_bytes() const { return probes_.size() * sizeof(Probe); }

 private:
  // One slot that becomes a hit must not speak for all.
  static constexpr std::uint8_t kMaxReads = 4;
  static constexpr std::int64_t kStretchPositions = 256;

  struct Probe {
    std::uint64_t key = 0;
    double until = 0;
    Reads forecast;
    float weight = 0;
    std::uint8_t reads = 0;
    media::Shape shape = media::Shape::single;
  };

  Probe& probe_at(const Rendition& rendition, std::int64_t position) {
    return probes_[hash_pair(rendition.key, position / kStretchPositions) & (probes_.size() - 1)];
  }
  void settle(const Probe& probe);

  Rings& rings_;
  std::vector<Probe> probes_;
  double began_ = -1;
};

}  // namespace ringcast::ring
