#include "core/fill/planner.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/base/hash.h"
#include "core/media/series.h"
#include "core/ring/forecast.h"

namespace ringcast::fill {
namespace {

constexpr double kKeptEachDay = 0.6;
constexpr double kDueKeptEachDay = 0.85;
constexpr double kShortestDay = 0.9;
constexpr double kLeastEvidence = 0.05;

std::size_t layer_index(std::int64_t layer) {
  return static_cast<std::size_t>(std::clamp<std::int64_t>(layer, 0, kLayers - 1));
}

}  // namespace

double Prospect::all_views() const { return std::reduce(followers.begin(), followers.end(), views); }

double Prospect::reads_of(const media::Place& place, double bytes, std::size_t renditions,
                          const ring::Habits& habits) const {
  const auto [liking, staying] = ring::shares_reading(habits, place, bytes, renditions);
  return staying * (renditions > 1 ? views * liking + followers[layer_index(place.layer)] : all_views());
}

Planner::ByBasis Planner::Weights::apply(const ByBasis& to) const {
  return {to[0] * views[0] / evidence[0], to[1] * views[1] / evidence[1]};
}

Planner::Title* Planner::title_for(std::string_view url) {
  const std::uint64_t name = hash_text(url);
  if (const auto found = titles_.find(name); found != titles_.end()) return &found->second;
  if (url.empty() || url.size() > kMaxTitleUrlBytes || titles_.size() >= kMaxTitles) return nullptr;
  return &titles_.emplace(name, Title{std::string(url)}).first->second;
}

Planner::Weights& Planner::weights_for(std::string_view url) {
  const std::size_t scheme = url.find("://");
  return weights_[hash_text(url.substr(0, url.find('/', scheme == std::string_view::npos ? 0 : scheme + 3))) %
                  weights_.size()];
}

void Planner::count_start(std::string_view url, std::uint64_t viewer, double now) {
  day_began_ = day_began_.value_or(now);
  Title* title = title_for(url);
  if (title == nullptr) return;
  // A player may ask for the start several times.
  if (std::exchange(title->latest_viewer, viewer) != viewer || title->starts == 0) ++title->starts;
  Series& series = series_.try_emplace(media::series_of(url), Series{viewer}).first->second;
  series.has_two_viewers = series.has_two_viewers || viewer != series.first_viewer;
}

void Planner::count_finish(std::string_view url, std::int64_t layer) {
  const auto finished = titles_.find(hash_text(url));
  if (finished == titles_.end()) return;
  float& due = finished->second.due[layer_index(layer)];
  due = std::max(0.F, due - 1);
  if (Title* next = title_for(media::next_in_series(url))) next->due[layer_index(layer)] += 1;
}

Planner::ByBasis Planner::evidence_of(const Title& title, double days) const {
  return {(title.past_starts + title.starts) / std::max(past_days_ + days, 1.0),
          std::reduce(title.due.begin(), title.due.end(), 0.0)};
}

// Each title's views are credited to the two bases, in proportion to what they forecast.
void Planner::learn(double days) {
  const Weights prior;
  for (Weights& weights : weights_) {
    for (std::size_t i = 0; i < kBases; ++i) {
      const double ratio = weights.views[i] / weights.evidence[i];
      weights.evidence[i] = std::max(prior.evidence[i], weights.evidence[i] * kKeptEachDay);
      weights.views[i] = std::max(ratio, 1e-3) * weights.evidence[i];
    }
  }
  auto learned = weights_;
  for (const auto& [name, title] : titles_) {
    const Weights& weights = weights_for(title.url);
    const ByBasis forecast = weights.apply(title.past_evidence);
    Weights& sums = learned[&weights - weights_.data()];
    for (std::size_t i = 0; i < kBases && forecast[0] + forecast[1] > 0; ++i) {
      sums.views[i] += title.starts * forecast[i] / (forecast[0] + forecast[1]);
      sums.evidence[i] += title.past_evidence[i] * days;
    }
  }
  weights_ = learned;
}

// A full table keeps the better half, so that new titles have room.
void Planner::forget_faded() {
  const auto all_of = [](const auto& each) {
    return each.second.past_evidence[0] + each.second.past_evidence[1];
  };
  std::vector<double> evidence(titles_.size());
  std::ranges::transform(titles_, evidence.begin(), all_of);
  double least = kLeastEvidence;
  if (evidence.size() > kMaxTitles / 2) {
    std::ranges::nth_element(evidence, evidence.begin() + kMaxTitles / 2, std::greater{});
    least = std::max(least, evidence[kMaxTitles / 2]);
  }
  erase_if(titles_, [&](const auto& each) { return all_of(each) <= least; });
  decltype(series_) kept;
  for (const auto& [name, title] : titles_) {
    if (const auto series = series_.find(media::series_of(title.url)); series != series_.end())
      kept.insert(*series);
  }
  series_ = std::move(kept);
}

void Planner::begin_day(double days) {
  if (past_days_ > 0) learn(days);
  const double kept = std::pow(kKeptEachDay, days);
  const auto due_kept = static_cast<float>(std::pow(kDueKeptEachDay, days));
  past_days_ = past_days_ * kept + days;
  for (auto& [name, title] : titles_) {
    title.past_starts = title.past_starts * kept + std::exchange(title.starts, 0);
    for (float& due : title.due) due *= due_kept;
    title.past_evidence = evidence_of(title, 0);
  }
  forget_faded();
}

std::vector<Prospect> Planner::plan(double now) {
  double days = (now - day_began_.value_or(now)) / kDaySeconds;
  if (days >= kShortestDay) {
    begin_day(std::exchange(days, 0));
    day_began_ = now;
  }
  std::vector<Prospect> prospects;
  for (const auto& [name, title] : titles_) {
    const auto [views, of_each_due] = weights_for(title.url).apply({evidence_of(title, days)[0], 1});
    Prospect prospect{title.url, views, title.due};
    for (float& each : prospect.followers) each *= static_cast<float>(of_each_due);
    const auto series = series_.find(media::series_of(title.url));
    if (series != series_.end() && series->second.has_two_viewers && prospect.all_views() >= kPasses.back())
      prospects.push_back(std::move(prospect));
  }
  std::ranges::sort(prospects, std::greater{}, [](const Prospect& each) {
    return std::pair(each.all_views(), std::string_view(each.url));
  });
  return prospects;
}

}  // namespace ringcast::fill
