#include "core/ring/forecast.h"

#include <cmath>

namespace ringcast::ring {
namespace {

// Viewers' worth of belief that a rendition is as well liked as others of its size, and requests' worth that
// a viewer likes what the others do.
constexpr double kUnseenAudience = 8;
constexpr float kLikingDoubt = 4;
constexpr double kTasteDoubt = 2;
constexpr int kViewersWeighed = 8;
// Its worth does not last while it is this near a live stream's edge.
constexpr std::int64_t kNearEdge = 64;
constexpr int kSideEntriesWeighed = 3;
constexpr std::size_t kEdgeBandsWeighed = 3;
constexpr float kLeastAtSideEntries = 0.05F;
// The share of new viewers taken to begin before a ring's entry.
constexpr double kBehindEntry = 0.03;
constexpr double kInstant = 1e-9;
// A live stream's slot falls behind the edge. For a look ahead, it is taken at this share of the time.
constexpr double kAgeing = 0.15;

double liking_of(const Habits& habits, const Ring& ring, float bytes, std::size_t renditions) {
  return habits.finer.liked[FinerHabits::liking_band(Habits::kind_of(ring), bytes)].value_beside(
      1.F / static_cast<float>(renditions), kLikingDoubt);
}

double chance_of_choosing(const Viewer& viewer, const Rendition& rendition, double share) {
  double own = 0;
  double all = 0;
  for (const Viewer::Taste& taste : viewer.tastes) {
    all += taste.weight;
    if (taste.rendition == &rendition) own = taste.weight;
  }
  return (own + kTasteDoubt * share) / (all + kTasteDoubt);
}

// Those who may come to one position of a rendition.
class Approach {
 public:
  // One who is on the way. `stays` is the chance that it gets there, in any rendition.
  struct Reader {
    Source source;
    double seconds;
    double stays;
    double chance;
  };
  // Those who have yet to start: how many a second will read it, and how long they take to get there.
  struct Newcomers {
    double rate = 1e-30;
    double lead_seconds = 0;
  };

  Approach(const Rings& rings, const Rendition& rendition, std::int64_t position)
      : rings_(rings),
        rendition_(rendition),
        ring_(*rendition.ring),
        habits_(rings.habits(ring_)),
        retention_(habits_.retention_of(ring_)),
        position_(position),
        entry_(habits_.entry_of(ring_)),
        share_(ring_.shape == media::Shape::single
                   ? 1
                   : (rendition.audience + kUnseenAudience * liking_of(habits_, ring_, rendition.mean_bytes,
                                                                       ring_.renditions.size())) /
                         (ring_.audience + kUnseenAudience)) {}

  [[nodiscard]] std::uint8_t audience() const {
    return static_cast<std::uint8_t>(
        std::min<std::size_t>(std::bit_width(std::max(ring_.starts, 1U) - 1), Corrections::kAudiences - 1));
  }
  [[nodiscard]] double correction(Source source) const {
    return habits_.finer.corrections.factor(source, audience());
  }

  [[nodiscard]] bool is_near_edge() const {
    return Habits::is_live(ring_) && ring_.last - position_ < kNearEdge;
  }

  // Nearest first, until `take` returns false.
  void each_reader(auto take) const {
    const double now = rings_.now();
    auto behind = ring_.viewers.lower_bound(position_);
    for (int weighed = 0; behind != ring_.viewers.begin(); ++weighed) {
      if (weighed == kViewersWeighed || !take(reader_of(*(--behind)->second))) return;
    }
    if (position_ < entry_) return;
    const auto distance = static_cast<std::uint64_t>(position_ - entry_);
    for (const Sequels::Arrival& each : rings_.sequels().expected(rendition_.key)) {
      if (each.chance <= 0 || each.time + kSequelGaps * habits_.gap < now) continue;
      const double stays =
          each.chance * rings_.sequels().goes_on(each.basis) * retention_.survival(0, distance);
      const double seconds =
          std::max(0.0, each.time - now) + habits_.pace_of(ring_) * static_cast<double>(distance + 1);
      if (!take(Reader{Source::earlier_title, seconds, stays, stays})) return;
    }
  }

  // Their rate is its mean over the next `seconds`.
  [[nodiscard]] Newcomers newcomers(double seconds) const {
    const double now = rings_.now();
    double starts = share_ * habits_.starts.rate(ring_.popularity, now, seconds);
    if (now < rendition_.announced_until)
      starts = std::max<double>(starts, rendition_.announced_rate * habits_.starts.activity(now, seconds));
    if (ring_.shape == media::Shape::single) return {starts + 1e-30, 0};
    // What has left a live window is listed nowhere, so only those who are already behind it will read it.
    if (position_ < ring_.first) return {};

    double rate = 1e-30;
    double positions = 0;  // That they have to go, summed.
    const auto add = [&](double its_rate, std::int64_t distance) {
      const double arriving = its_rate * retention_.survival(0, static_cast<std::uint64_t>(distance));
      rate += arriving;
      positions += arriving * static_cast<double>(distance);
    };
    const FinerHabits& finer = habits_.finer;
    const bool is_live = Habits::is_live(ring_);
    double at_side = finer.starts_at_side_entry[is_live ? 1 : 0].value();
    if (at_side < kLeastAtSideEntries) at_side = 0;
    // For those who begin anywhere from `nearest` to `furthest` positions before it.
    const auto add_spread = [&](double rate_at_each, std::uint64_t nearest, std::uint64_t furthest) {
      const double watched = std::max(
          0.0, retention_.watched_of(furthest + 1) - (nearest > 0 ? retention_.watched_of(nearest) : 0));
      rate += rate_at_each * watched;
      positions += rate_at_each * watched * (static_cast<double>(nearest) + watched / 2);
    };
    if (is_live) {
      const auto age = static_cast<std::uint64_t>(
          std::max<std::int64_t>(0, habits_.edge_of(ring_, now + seconds * kAgeing) - position_));
      const std::size_t own = FinerHabits::edge_band(age);
      for (std::size_t band = own; band < std::min(own + kEdgeBandsWeighed, FinerHabits::kEdgeBands);
           ++band) {
        const std::uint64_t first = band == 0 ? 0 : std::uint64_t{4} << band;
        const std::uint64_t end = std::max(std::uint64_t{8} << band, age + 1);
        add_spread(starts * finer.starts_behind_edge[band].value() / static_cast<double>(end - first),
                   std::max(first, age) - age, end - 1 - age);
      }
    } else if (position_ >= entry_) {
      const double at_entry = habits_.starts_at_entry.value();
      const double anywhere = std::max(0.0, 1 - at_entry - at_side);
      add(starts * at_entry, position_ - entry_);
      add_spread(starts * anywhere / static_cast<double>(std::max(ring_.last, position_) - entry_ + 1), 0,
                 static_cast<std::uint64_t>(position_ - entry_));
    } else {
      add(starts * kBehindEntry, 0);
    }
    auto side = at_side == 0
                    ? ring_.side_entries.begin()
                    : std::ranges::upper_bound(ring_.side_entries, position_, {}, &SideEntry::position);
    for (int weighed = 0; weighed < kSideEntriesWeighed && side != ring_.side_entries.begin(); ++weighed) {
      --side;
      add(share_ * finer.side_starts.rate(side->starts, now, seconds), position_ - side->position);
    }
    return {rate, habits_.pace_of(ring_) * positions / rate};
  }

 private:
  [[nodiscard]] Reader reader_of(const Viewer& viewer) const {
    const auto distance = static_cast<std::uint64_t>(position_ - viewer.position);
    const double stays = retention_.survival(viewer.age, distance);
    const double chance = stays * chance_of_choosing(viewer, rendition_, share_);
    const double seconds = habits_.pace_of(viewer) * static_cast<double>(distance);
    if (viewer.state == Viewer::State::playing) return {Source::playing, seconds, stays, chance};
    const double quiet = rings_.now() - viewer.last_seen;
    return {Source::paused, seconds + quiet, stays,
            chance * habits_.finer.pauses.chance_of_return(viewer.age, quiet / (viewer.gap + kInstant))};
  }

  const Rings& rings_;
  const Rendition& rendition_;
  const Ring& ring_;
  const Habits& habits_;
  const Retention& retention_;
  const std::int64_t position_;
  const std::int64_t entry_;
  const double share_;  // Of the ring's viewers who choose this rendition.
};

}  // namespace

// Keep the slot for each reader on the way in turn, and then for a newcomer.
Outlook outlook(const Rings& rings, const Rendition& rendition, std::int64_t position,
                double linger_seconds) {
  const Approach approach(rings, rendition, position);
  const auto [forecast_rate, lead_seconds] = approach.newcomers(2 * linger_seconds);
  const double rate = forecast_rate * approach.correction(Source::newcomer);
  double best = 0;
  double hits = rate * linger_seconds;
  double held = linger_seconds + kInstant;
  double unread = 1;
  double until = 0;
  approach.each_reader([&](const Approach::Reader& reader) {
    const double chance = std::min(1.0, reader.chance * approach.correction(reader.source));
    // A viewer who leaves is missed, on average, halfway. A newcomer may come first.
    const double wait = std::max(0.0, reader.seconds - until) * (1 + reader.stays) / 2;
    const double sooner = rate * std::min(wait, std::max(0.0, reader.seconds - lead_seconds));
    const double is_first = 1 / (1 + sooner);
    held += unread * wait * is_first;
    until = std::max(until, reader.seconds);
    hits += unread * (1 - is_first * (1 - chance));
    unread *= is_first * (1 - chance);
    best = std::max(best, hits / held);
    return unread > 0.1;
  });
  held += unread * (std::max(0.0, lead_seconds - until) + 1 / rate);
  return {std::max(best, (hits + unread) / held), approach.is_near_edge() ? 0 : rate};
}

double rewinding_rate(const Rings& rings, const Rendition& rendition, std::int64_t position) {
  const Ring& ring = *rendition.ring;
  const auto ahead = ring.viewers.lower_bound(position);
  if (ahead == ring.viewers.end()) return 0;
  const Viewer& viewer = *ahead->second;
  const auto distance = static_cast<std::uint64_t>(viewer.position - position);
  if (distance > Rewinds::kFurthest || viewer.state != Viewer::State::playing) return 0;
  const Habits& habits = rings.habits(ring);
  return habits.finer.rewinds.chance_of(distance) * chance_of_choosing(viewer, rendition, 0) /
         (habits.pace_of(ring) + kInstant);
}

Reads reads_within(const Rings& rings, const Rendition& rendition, std::int64_t position, double seconds) {
  const Approach approach(rings, rendition, position);
  Reads reads{.audience = approach.audience()};
  const auto add = [&reads](Source source, double more) {
    reads.by_source[static_cast<std::size_t>(source)] += static_cast<float>(more);
  };
  approach.each_reader([&](const Approach::Reader& reader) {
    if (reader.seconds < seconds) add(reader.source, reader.chance);
    return true;
  });
  const auto [rate, lead_seconds] = approach.newcomers(0);
  add(Source::newcomer, rate * std::max(0.0, seconds - lead_seconds));
  return reads;
}

std::pair<double, double> shares_reading(const Habits& habits, const media::Place& place, double bytes,
                                         std::size_t renditions) {
  Ring ring;
  ring.first = std::max<std::int64_t>(place.first, 0);
  ring.last = std::max({place.last, place.position, ring.first});
  ring.has_known_end = true;
  return {liking_of(habits, ring, static_cast<float>(bytes), std::max<std::size_t>(renditions, 1)),
          habits.retention_of(ring).survival(
              0, static_cast<std::uint64_t>(std::max<std::int64_t>(place.position - ring.first, 0)))};
}

double chance_of_following_on(const Rings& rings, const Viewer& viewer) {
  return rings.habits(viewer.ring()).follows_on[Habits::situation(viewer)].value();
}

}  // namespace ringcast::ring
