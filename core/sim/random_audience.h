// Viewers who arrive at random, and choose titles by popularity.
#pragma once

#include "core/base/text.h"
#include "core/sim/audience.h"
#include "core/sim/random.h"

namespace ringcast::sim {

// 0 for kUnused.
inline std::uint64_t whole(double number) { return static_cast<std::uint64_t>(std::max(number, 0.0)); }

class RandomAudience : public Audience {
 public:
  RandomAudience(const Parameters& parameters, std::uint64_t seed)
      : given_(parameters),
        random_(seed),
        popularity_(random_, whole(given_.titles), given_.skew, given_.plateau) {
    // Workloads with one seed rank their titles alike, as two networks would, but don't share their viewers.
    random_ = Random(random_.bits() + whole(given_.plateau));
  }

  double next_arrival_gap(double /*now*/) override { return random_.exponential(given_.arrival_gap); }

  void begin(Viewer& viewer) override {
    viewer.title = popularity_.pick(random_);
    viewer.end = whole(given_.segments);
  }

 protected:
  void play_on(Viewer& viewer) const {
    ++viewer.position;
    viewer.time += given_.segment_length;
  }

  static void append_whole(std::string& out, std::uint64_t size) { append(out, ",0,", size, ",", size); }

  Parameters given_;
  Random random_;
  Popularity popularity_;
};

}  // namespace ringcast::sim
