// Forecasts which titles tomorrow's viewers will start, so that they can be fetched tonight.
#pragma once

#include <array>
#include <boost/unordered/unordered_flat_map.hpp>
#include <limits>
#include <string>
#include <string_view>
#include <vector>

#include "core/fill/window.h"
#include "core/ring/habits.h"

namespace ringcast::fill {

inline constexpr std::size_t kMaxTitles = 100'000;
inline constexpr std::size_t kMaxTitleUrlBytes = 1024;
inline constexpr std::size_t kLayers = 8;  // Higher ones count as the last.

// Titles are gone through once for each of these, and a slot is fetched if it is forecast to have that many
// reads in a day. So the surest come first, however soon the window closes.
inline constexpr std::array kPasses{2.0, 1.0, 0.6, 0.35, 0.2};

// The same, for a cache in which a slot needs this many hits a second to stay. It must beat that well, since
// it is of no use before the evening. In a cache that keeps only what is read all day, nothing does.
constexpr double least_reads_to_stay(double least_worth) {
  const double reads = 3 * least_worth * kDaySeconds;
  return reads <= kPasses.front() ? reads : std::numeric_limits<double>::infinity();
}

// How long a rendition that was filled is counted on to have its views, unless a viewer comes first.
inline constexpr double kAwaitedSeconds = 4 * kDaySeconds;

// The views that a title will have in the next day.
struct Prospect {
  std::string url;
  double views = 0;  // In any rendition.
  std::array<float, kLayers>
      followers{};  // More, by those who finished the episode before, in their renditions.

  [[nodiscard]] double all_views() const;
  // Of the slot at this place, whose rendition has segments of this size and is one of so many.
  [[nodiscard]] double reads_of(const media::Place& place, double bytes, std::size_t renditions,
                                const ring::Habits& habits) const;
};

// A title's views are forecast from its own, and from the viewers who have finished the episode before it and
// not this one. The weights of the two are learned each day for each host, so filling fades where it isn't
// used.
//
// A URL may be one viewer's secret. So it is planned only if two viewers have used it, but for its episode's
// number.
//
// Not thread-safe. Times are seconds.
class Planner {
 public:
  void count_start(std::string_view url, std::uint64_t viewer, double now);
  void count_finish(std::string_view url, std::int64_t layer);
  // The most views come first.
  std::vector<Prospect> plan(double now);

 private:
  static constexpr std::size_t kBases =
      2;  // Its own views a day, and those who are due from the episode before.
  using ByBasis = std::array<double, kBases>;

  struct Title {
    std::string url;
    std::uint64_t latest_viewer = 0;
    std::uint32_t starts = 0;  // Today.
    double past_starts = 0;    // Before, fading.
    std::array<float, kLayers> due{};
    ByBasis past_evidence{};  // As it was when today began.
  };
  struct Series {
    std::uint64_t first_viewer = 0;
    bool has_two_viewers = false;
  };
  struct Weights {
    ByBasis views{10, 10};
    ByBasis evidence{20, 20};

    [[nodiscard]] ByBasis apply(const ByBasis& to) const;
  };

  Title* title_for(std::string_view url);
  Weights& weights_for(std::string_view url);
  [[nodiscard]] ByBasis evidence_of(const Title& title, double days) const;
  void learn(double days);
  void begin_day(double days);
  void forget_faded();

  boost::unordered_flat_map<std::uint64_t, Title> titles_;
  boost::unordered_flat_map<std::uint64_t, Series> series_;
  std::array<Weights, 64> weights_;
  std::optional<double> day_began_;
  double past_days_ = 0;
};

}  // namespace ringcast::fill
