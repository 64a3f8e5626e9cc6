#include "core/sim/audience.h"

#include <array>

#include "core/base/text.h"
#include "core/sim/random.h"

namespace ringcast::sim {
namespace {

// 0 for kUnused.
std::uint64_t whole(double number) { return static_cast<std::uint64_t>(std::max(number, 0.0)); }

class RandomAudience : public Audience {
 public:
  RandomAudience(const Parameters& parameters, std::uint64_t seed)
      : given_(parameters),
        random_(seed),
        popularity_(random_, whole(given_.titles), given_.skew, given_.plateau) {
    // Workloads with one seed rank their titles alike, as two networks would, but don't share their viewers.
    random_ = Random(random_.bits() + whole(given_.plateau));
  }

  double next_arrival_gap() override { return random_.exponential(given_.arrival_gap); }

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

struct Rendition {
  std::string_view name;
  std::uint64_t relative_size;
};
constexpr auto kRenditions =
    std::to_array<Rendition>({{"360p", 4}, {"540p", 9}, {"720p", 15}, {"1080p", 29}});
constexpr auto kUsualRenditions = std::to_array<std::uint16_t>({0, 1, 1, 2, 2, 2, 3, 3, 3, 3, 3, 3});
constexpr auto kTitleSegments = std::to_array<std::uint64_t>({75, 330, 660, 1500});

constexpr double kReleaseLife = 1.5;  // The mean age of a release that is watched, in gaps between releases.
constexpr double kResumeShare = 0.15;
constexpr double kLeaverSegments = 20;
constexpr double kStayerLengths = 1.5;
constexpr std::uint32_t kBufferSegments = 7;
constexpr double kBurstPace = 0.175;
constexpr double kJitter = 0.05;
// The chances of each after a segment.
constexpr double kDropChance = 0.01;
constexpr double kSeekChance = 0.003;
constexpr double kPauseChance = 0.002;
constexpr double kRecoverChance = 0.25;
constexpr std::uint64_t kSeekBack = 15;
constexpr std::uint64_t kSeekForward = 60;
constexpr double kPauseSeconds = 120;

class Evening : public RandomAudience {
 public:
  Evening(const Parameters& parameters, std::uint64_t seed)
      : RandomAudience(parameters, seed), salt_(random_.bits()) {}

  void begin(Viewer& viewer) override {
    const double release = std::trunc(viewer.time / given_.release_gap - random_.exponential(kReleaseLife));
    const bool is_release = random_.chance(given_.release_share) && release >= 0;
    viewer.title = is_release ? whole(given_.titles + release) : popularity_.pick(random_);
    viewer.end = kTitleSegments[Random(salt_ + viewer.title).below(kTitleSegments.size())];
    viewer.position = random_.chance(kResumeShare) ? random_.below(viewer.end) : 0;
    const bool leaves = random_.chance(given_.leave_share);
    viewer.patience = 1 + whole(random_.exponential(
                              leaves ? kLeaverSegments : kStayerLengths * static_cast<double>(viewer.end)));
    viewer.rendition = viewer.usual_rendition = kUsualRenditions[random_.below(kUsualRenditions.size())];
    drop(viewer);
  }

  void request(Viewer& viewer, std::string& out) override {
    const Rendition& rendition = kRenditions[viewer.rendition];
    // A segment is within a fifth of its rendition's mean, and the same for every viewer.
    const std::uint64_t percent = 80 + (viewer.title * 31 + viewer.position * 17) % 41;
    append(out, "/vod/t", viewer.title, "/", rendition.name, "/seg", viewer.position, ".m4s");
    append_whole(out, whole(given_.segment_size) * rendition.relative_size * percent /
                          (kRenditions.back().relative_size * 100));
    ++viewer.position;
    const bool is_filling = ++viewer.buffered < kBufferSegments;
    viewer.time +=
        given_.segment_length * (is_filling ? kBurstPace : random_.between(1 - kJitter, 1 + kJitter));
    react(viewer);
  }

 private:
  static void drop(Viewer& viewer) {
    if (viewer.rendition > 0) --viewer.rendition;
  }

  void react(Viewer& viewer) {
    const double draw = random_.unit();
    if (draw < kDropChance) {
      drop(viewer);
    } else if (draw < kDropChance + kSeekChance) {
      viewer.position =
          std::max(viewer.position + random_.below(kSeekBack + kSeekForward + 1), kSeekBack) - kSeekBack;
      viewer.buffered = 0;
    } else if (draw < kDropChance + kSeekChance + kPauseChance) {
      viewer.time += random_.exponential(kPauseSeconds);
    } else if (draw > 1 - kRecoverChance) {
      viewer.rendition = viewer.usual_rendition;
    }
  }

  std::uint64_t salt_;
};

}  // namespace

std::unique_ptr<Audience> steady_audience(const Parameters& parameters, std::uint64_t seed) {
  return std::make_unique<Steady>(parameters, seed);
}

std::unique_ptr<Audience> download_audience(const Parameters& parameters, std::uint64_t seed) {
  return std::make_unique<Downloads>(parameters, seed);
}

std::unique_ptr<Audience> evening_audience(const Parameters& parameters, std::uint64_t seed) {
  return std::make_unique<Evening>(parameters, seed);
}

std::unique_ptr<Audience> clip_audience(const Parameters& parameters, std::uint64_t seed) {
  return std::make_unique<Clips>(parameters, seed);
}

}  // namespace ringcast::sim
