// The workloads whose viewers have adaptive players: they fill a buffer, switch rendition, pause, seek and
// leave.
#include <fmt/format.h>

#include <array>

#include "core/base/hash.h"
#include "core/sim/random_audience.h"

namespace ringcast::sim {
namespace {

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
    choose_rendition(viewer);
  }

  void request(Viewer& viewer, std::string& out) override {
    append_request(viewer, out);
    ++viewer.position;
    const bool is_filling = ++viewer.buffered < kBufferSegments;
    viewer.time +=
        given_.segment_length * (is_filling ? kBurstPace : random_.between(1 - kJitter, 1 + kJitter));
    react(viewer);
  }

 protected:
  void choose_rendition(Viewer& viewer) {
    viewer.rendition = viewer.usual_rendition = kUsualRenditions[random_.below(kUsualRenditions.size())];
    drop(viewer);
  }

  [[nodiscard]] std::uint64_t bytes_of(const Viewer& viewer, std::uint64_t percent) const {
    return whole(given_.segment_size) * kRenditions[viewer.rendition].relative_size * percent /
           (kRenditions.back().relative_size * 100);
  }
  // A segment is within a fifth of its rendition's mean, and the same for every viewer.
  [[nodiscard]] std::uint64_t segment_bytes(const Viewer& viewer) const {
    return bytes_of(viewer, 80 + (viewer.title * 31 + viewer.position * 17) % 41);
  }

  virtual void append_request(const Viewer& viewer, std::string& out) const {
    append(out, "/vod/t", viewer.title, "/", kRenditions[viewer.rendition].name, "/seg", viewer.position,
           ".m4s");
    append_whole(out, segment_bytes(viewer));
  }

  // From its start, for a viewer who watches `mean_segments` on average if the title is long enough.
  void start_title(Viewer& viewer, std::uint64_t title, std::uint64_t segments, double mean_segments) {
    viewer.title = title;
    viewer.position = 0;
    viewer.buffered = 0;
    viewer.end = segments;
    viewer.patience = 2 + whole(random_.exponential(mean_segments));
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

class InRanges final : public Evening {
 public:
  using Evening::Evening;

 private:
  void append_request(const Viewer& viewer, std::string& out) const override {
    const std::uint64_t length = bytes_of(viewer, 100);
    append(out, "/vod/t", viewer.title, "/", kRenditions[viewer.rendition].name, ".mp4,",
           viewer.position * length, ",", length, ",", viewer.end * length);
  }
};

class Hashed final : public Evening {
 public:
  using Evening::Evening;

 private:
  void append_request(const Viewer& viewer, std::string& out) const override {
    const std::uint64_t name = hash_pair(hash_pair(viewer.title, viewer.position), viewer.rendition);
    append(out, fmt::format("/chunks/{:016x}{:016x}.m4s", name, hash_pair(name, 1)));
    append_whole(out, segment_bytes(viewer));
  }
};

class Flip final : public Evening {
 public:
  using Evening::Evening;

  void begin(Viewer& viewer) override {
    const bool leaves = random_.chance(given_.leave_share);
    start_title(viewer, popularity_.pick(random_, /*is_reversed=*/viewer.time > given_.duration / 2),
                whole(given_.segments), leaves ? kLeaverSegments / 2 : 2 * kStayerLengths * given_.segments);
    choose_rendition(viewer);
  }
};

class Mixed final : public Evening {
 public:
  Mixed(const Parameters& parameters, std::uint64_t seed)
      : Evening(parameters, seed),
        films_(random_, 1 + whole(given_.titles) / kClipsForEachFilm, given_.skew, given_.plateau) {}

  void begin(Viewer& viewer) override {
    if (random_.chance(kFilmShare)) {
      start_title(viewer, whole(given_.titles) + films_.pick(random_), whole(given_.segments),
                  2 * kStayerLengths * given_.segments);
    } else {
      start_title(viewer, popularity_.pick(random_), kClipSegments, kClipSegmentsWatched);
    }
    choose_rendition(viewer);
  }

 private:
  static constexpr std::uint64_t kClipsForEachFilm = 64;
  static constexpr double kFilmShare = 0.005;
  static constexpr std::uint64_t kClipSegments = 45;
  static constexpr double kClipSegmentsWatched = 2.5;

  Popularity films_;
};

// Each episode is a playback of its own, as players have it.
class Binge : public Evening {
 public:
  using Evening::Evening;

  void begin(Viewer& viewer) override {
    start_episode(viewer, popularity_.pick(random_) * kNumbersForEachShow +
                              std::min(kEpisodes - 1, whole(random_.exponential(kMeanFirstEpisode))));
    choose_rendition(viewer);
  }

  void request(Viewer& viewer, std::string& out) override {
    Evening::request(viewer, out);
    if (viewer.position < viewer.end || !goes_on(viewer)) return;
    ++viewer.playback;
    viewer.time += random_.between(kLeastCreditsSeconds, 2 * kLeastCreditsSeconds);
    start_episode(viewer, viewer.title + 1);
  }

 protected:
  static constexpr std::uint64_t kNumbersForEachShow = 1000;

  void start_episode(Viewer& viewer, std::uint64_t title) {
    start_title(viewer, title, whole(given_.segments), kEpisodeLengthsWatched * given_.segments);
  }
  // For one who has finished an episode.
  virtual bool goes_on(const Viewer& viewer) {
    return viewer.title % kNumbersForEachShow + 1 < kEpisodes && random_.chance(given_.sequel_share);
  }

 private:
  static constexpr std::uint64_t kEpisodes = 10;
  static constexpr double kMeanFirstEpisode = 2.5;
  static constexpr double kEpisodeLengthsWatched = 5;
  static constexpr double kLeastCreditsSeconds = 20;
};

// Homes keep their place in a series from day to day.
class Week final : public Binge {
 public:
  Week(const Parameters& parameters, std::uint64_t seed)
      : Binge(parameters, seed),
        dailies_(random_, kDailyShows, 1, 0),
        homes_(kHomesForEachShow * whole(given_.titles)) {
    for (std::uint64_t& episode : homes_)
      episode = popularity_.pick(random_) * kNumbersForEachShow + random_.below(kSeriesEpisodes);
  }

  // Arrivals are thinned to a daily wave, which is highest at 20:00 and has a small shoulder in the morning.
  double next_arrival_gap(double now) override {
    for (double gap = 0;;) {
      gap += random_.exponential(given_.arrival_gap);
      const double hour = std::fmod(now + gap, kDaySeconds) / 3600;
      const auto bump = [hour](double centre, double width) {
        const double away = std::remainder(hour - centre, 24) / width;
        return std::exp(-away * away / 2);
      };
      if (random_.chance(0.12 + 0.88 * bump(20, 3.2) + 0.2 * bump(9, 3))) return gap;
    }
  }

  void begin(Viewer& viewer) override {
    choose_rendition(viewer);
    if (!random_.chance(given_.release_share)) return start_episode(viewer, home_of(viewer));
    const std::uint64_t today = kBackEpisodes + whole(viewer.time / kDaySeconds);
    const std::uint64_t show = whole(given_.titles) + dailies_.pick(random_);
    start_episode(
        viewer, show * kNumbersForEachShow + today - std::min(kBackEpisodes, whole(random_.exponential(1))));
  }

 private:
  static constexpr std::uint64_t kDailyShows = 12;
  static constexpr std::uint64_t kBackEpisodes = 20;
  static constexpr std::uint64_t kSeriesEpisodes = 30;
  static constexpr std::uint64_t kHomesForEachShow = 10;

  std::uint64_t& home_of(const Viewer& viewer) { return homes_[hash_pair(viewer.number, 0) % homes_.size()]; }

  bool goes_on(const Viewer& viewer) override {
    std::uint64_t& episode = home_of(viewer);
    if (episode != viewer.title) return false;
    if (++episode % kNumbersForEachShow < kSeriesEpisodes) return random_.chance(given_.sequel_share);
    episode = popularity_.pick(random_) * kNumbersForEachShow;
    return false;
  }

  Popularity dailies_;
  std::vector<std::uint64_t> homes_;  // The episode that each will watch next.
};

// Viewers join a channel at its edge, start its programme over, or catch up on an earlier one.
class Channels final : public Evening {
 public:
  using Evening::Evening;

  void begin(Viewer& viewer) override {
    const std::uint64_t programme = whole(given_.segments);
    start_title(viewer, popularity_.pick(random_), UINT64_MAX, given_.segments / 2);
    choose_rendition(viewer);
    viewer.rendition = viewer.usual_rendition;
    const std::uint64_t edge =
        kFirstNumber + whole(viewer.time / given_.segment_length) - kSegmentsBehindEdge;
    const double draw = random_.unit();
    viewer.position = draw < kEdgeShare ? edge : edge / programme * programme;
    if (draw < (1 + kEdgeShare) / 2) return;
    // The more appealing of a few earlier programmes.
    const auto appeal = [&viewer](std::uint64_t start) { return hash_pair(viewer.title, start); };
    const std::uint64_t current = viewer.position;
    for (int tried = 0; tried < kProgrammesCompared; ++tried) {
      const std::uint64_t start = current - (1 + random_.below(kEarlierProgrammes)) * programme;
      if (tried == 0 || appeal(start) > appeal(viewer.position)) viewer.position = start;
    }
  }

  void request(Viewer& viewer, std::string& out) override {
    append(out, "/live/ch", viewer.title, "/", kRenditions[viewer.rendition].name, "/seg", viewer.position,
           ".ts");
    append_whole(out, bytes_of(viewer, 100));
    const double published = (static_cast<double>(++viewer.position) - kFirstNumber) * given_.segment_length;
    const bool is_filling = ++viewer.buffered < kSegmentsBehindEdge;
    viewer.time = std::max(viewer.time + given_.segment_length * (is_filling ? kBurstPace : 1),
                           published + random_.unit());
    if (random_.chance(kPauseChance / 2)) viewer.time += random_.exponential(2 * kPauseSeconds);
  }

 private:
  static constexpr std::uint64_t kFirstNumber = 100'000'000;
  static constexpr std::uint64_t kSegmentsBehindEdge = 3;
  static constexpr double kEdgeShare = 0.6;
  static constexpr std::uint64_t kEarlierProgrammes = 24;
  static constexpr int kProgrammesCompared = 3;
};

}  // namespace

std::unique_ptr<Audience> evening_audience(const Parameters& parameters, std::uint64_t seed) {
  return std::make_unique<Evening>(parameters, seed);
}

std::unique_ptr<Audience> range_audience(const Parameters& parameters, std::uint64_t seed) {
  return std::make_unique<InRanges>(parameters, seed);
}

std::unique_ptr<Audience> hashed_audience(const Parameters& parameters, std::uint64_t seed) {
  return std::make_unique<Hashed>(parameters, seed);
}

std::unique_ptr<Audience> flip_audience(const Parameters& parameters, std::uint64_t seed) {
  return std::make_unique<Flip>(parameters, seed);
}

std::unique_ptr<Audience> mixed_audience(const Parameters& parameters, std::uint64_t seed) {
  return std::make_unique<Mixed>(parameters, seed);
}

std::unique_ptr<Audience> binge_audience(const Parameters& parameters, std::uint64_t seed) {
  return std::make_unique<Binge>(parameters, seed);
}

std::unique_ptr<Audience> week_audience(const Parameters& parameters, std::uint64_t seed) {
  return std::make_unique<Week>(parameters, seed);
}

std::unique_ptr<Audience> live_audience(const Parameters& parameters, std::uint64_t seed) {
  return std::make_unique<Channels>(parameters, seed);
}

}  // namespace ringcast::sim
