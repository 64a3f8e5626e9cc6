// The workloads whose viewers stay in one rendition, and never pause or leave.
#include "core/sim/audience.h"

#include "core/base/hash.h"
#include "core/base/units.h"
#include "core/sim/random_audience.h"

namespace ringcast::sim {
namespace {

class Steady : public RandomAudience {
 public:
  using RandomAudience::RandomAudience;

  void request(Viewer& viewer, std::string& out) override {
    append(out, "/vod/t", viewer.title, "/main/seg", viewer.position, ".ts");
    append_whole(out, whole(given_.segment_size));
    play_on(viewer);
  }
};

class Downloads : public RandomAudience {
 public:
  using RandomAudience::RandomAudience;

  void request(Viewer& viewer, std::string& out) override {
    const std::uint64_t length = whole(given_.segment_size);
    append(out, "/files/f", viewer.title, ".mp4,", viewer.position * length, ",", length, ",",
           viewer.end * length);
    play_on(viewer);
  }
};

class Clips : public RandomAudience {
 public:
  using RandomAudience::RandomAudience;

  void begin(Viewer& viewer) override {
    viewer.end = whole(given_.segments);
    if (clips_ == 0 || !random_.chance(given_.repeat_share)) {
      viewer.title = clips_++;
      return;
    }
    const double new_clips_per_second = (1 - given_.repeat_share) / given_.arrival_gap;
    viewer.title = clips_ - 1 - whole(random_.exponential(given_.repeat_gap) * new_clips_per_second) % clips_;
  }

  void request(Viewer& viewer, std::string& out) override {
    append(out, "/clips/c", viewer.title, "/seg", viewer.position, ".m4s");
    append_whole(out, whole(given_.segment_size));
    play_on(viewer);
  }

 private:
  std::uint64_t clips_ = 0;
};

// Every client of a title asks for the same ranges, as when they show the same thumbnails.
class Scrubbers : public RandomAudience {
 public:
  using RandomAudience::RandomAudience;

  void request(Viewer& viewer, std::string& out) override {
    const std::uint64_t draw = hash_pair(hash_pair(viewer.title, salt_), viewer.position);
    const std::uint64_t longest = whole(given_.segment_size);
    const std::uint64_t size = std::max(kFileBytes, 2 * longest);
    append(out, "/data/t", viewer.title, "/f", hash_pair(draw, 0) % kFiles, ".bin,",
           hash_pair(draw, 1) % (size - longest), ",",
           longest / 10 + hash_pair(draw, 2) % (longest - longest / 10), ",", size);
    play_on(viewer);
  }

 private:
  static constexpr std::uint64_t kFiles = 40;
  static constexpr std::uint64_t kFileBytes = 256 * kMiB;

  std::uint64_t salt_ = random_.bits();
};

}  // namespace

std::unique_ptr<Audience> steady_audience(const Parameters& parameters, std::uint64_t seed) {
  return std::make_unique<Steady>(parameters, seed);
}

std::unique_ptr<Audience> download_audience(const Parameters& parameters, std::uint64_t seed) {
  return std::make_unique<Downloads>(parameters, seed);
}

std::unique_ptr<Audience> scrub_audience(const Parameters& parameters, std::uint64_t seed) {
  return std::make_unique<Scrubbers>(parameters, seed);
}

std::unique_ptr<Audience> clip_audience(const Parameters& parameters, std::uint64_t seed) {
  return std::make_unique<Clips>(parameters, seed);
}

}  // namespace ringcast::sim
