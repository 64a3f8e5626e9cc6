#include "core/media/counters.h"

#include <boost/container/static_vector.hpp>
#include <utility>

#include "core/base/hash.h"
#include "core/base/text.h"
#include "core/base/units.h"
#include "core/media/chains.h"
#include "core/media/series.h"

namespace ringcast::media {
namespace {

constexpr std::size_t kMaxNumbers = 8;  // The last ones of a URL.
constexpr std::size_t kMaxDigits = 18;
constexpr std::size_t kMaxContextBytes = 64;
// Anything larger is a title of its own, even if it is numbered like an episode.
constexpr std::uint64_t kMaxSegmentBytes = 32 * kMiB;
constexpr std::uint64_t kLeastChainedBytes = 16 * kKiB;

constexpr std::size_t kRules = 1024;
constexpr std::size_t kSightings = 4096;
constexpr std::size_t kRecent = 8192;
constexpr float kRuleMemory = 512;
// The share of its sightings in which a number must have stepped. They differ so that a rule doesn't flicker.
constexpr float kShareToCount = 0.25F;
constexpr float kShareToStop = 0.08F;

struct Number {
  std::uint64_t value;
  std::uint64_t context;  // The word before it, and the text after it without its digits.
  std::size_t begin;
  std::size_t end;

  [[nodiscard]] std::uint64_t rest_of(std::string_view url) const {
    return hash_text(url.substr(end), hash_text(url.substr(0, begin)));
  }
};

// Last first.
boost::container::static_vector<Number, kMaxNumbers> numbers_in(std::string_view url) {
  boost::container::static_vector<Number, kMaxNumbers> numbers;
  std::uint64_t after = 0;
  for (std::size_t end = url.size(); end > 0 && numbers.size() < kMaxNumbers;) {
    if (!is_digit(url[end - 1])) {
      after = after * 131 + static_cast<unsigned char>(url[--end]);
      continue;
    }
    std::size_t begin = end;
    while (begin > 0 && is_digit(url[begin - 1])) --begin;
    std::uint64_t before = 0;
    for (std::size_t at = begin; at > 0 && begin - at < kMaxContextBytes && !is_digit(url[at - 1]); --at) {
      before = before * 131 + static_cast<unsigned char>(url[at - 1]);
      if (!is_letter(url[at - 1])) break;
    }
    if (end - begin <= kMaxDigits) {
      numbers.push_back(
          {parse_digits(url.substr(begin, end - begin)).value_or(0), hash_pair(before, after), begin, end});
    }
    after = after * 131 + '0';
    end = begin;
  }
  return numbers;
}

// Counters that are times step by a segment's duration, which varies a little.
bool is_near(std::uint64_t a, std::uint64_t b) { return std::max(a, b) - std::min(a, b) <= b / 8; }

std::uint32_t tag_of(std::uint64_t hash) { return static_cast<std::uint32_t>(hash >> 32U) | 1U; }

}  // namespace

Counters::Counters() : rules_(kRules), sightings_(kSightings), recent_(kRecent), stems_(kRules) {}

std::size_t Counters::heap_bytes() const {
  return kRules * sizeof(Rule) + kSightings * sizeof(Sighting) + kRecent * sizeof(std::uint32_t) +
         stems_.heap_bytes();
}

std::uint64_t Counters::step_to(std::uint64_t series, std::uint64_t value) {
  const std::uint64_t previous = hash_pair(series, value - 1);
  const bool follows = recent_[previous % kRecent] == tag_of(previous);
  if (follows) recent_[previous % kRecent] = 0;
  const std::uint64_t own = hash_pair(series, value);
  recent_[own % kRecent] = tag_of(own);

  Sighting& last = sightings_[series % kSightings];
  const bool rose = last.tag == tag_of(series) && value > last.value && value - last.value <= UINT32_MAX;
  const std::uint64_t delta = rose ? value - last.value : 0;
  const bool is_regular = rose && is_near(delta, last.delta);
  last = {tag_of(series), static_cast<std::uint32_t>(delta), value};
  if (follows) return 1;
  return is_regular ? delta : 0;
}

void Counters::vote(Rule& rule, std::uint64_t step) {
  rule.seen += 1;
  if (step > 0) {
    rule.stepped += 1;
    rule.step_votes = std::min(rule.step_votes + (is_near(step, rule.step) ? 1 : -1), 64);
    if (rule.step_votes < 0) {
      rule.step = step;
      rule.step_votes = 1;
      version_ += 1;
    }
  }
  if (rule.seen > kRuleMemory) {
    rule.seen = rule.seen / 2;
    rule.stepped = rule.stepped / 2;
  }
  const bool counts = rule.stepped >= rule.seen * (rule.counts ? kShareToStop : kShareToCount);
  if (std::exchange(rule.counts, counts) != counts) version_ += 1;
}

std::optional<Counters::Counter> Counters::counter_among(const auto& numbers, std::string_view url) const {
  const Number* best = nullptr;
  float best_share = 0;
  for (const Number& number : numbers) {
    const Rule& rule = rules_[number.context % kRules];
    // A few steps prove less than many.
    const float share = rule.stepped / (rule.seen + 4);
    if (rule.context == number.context && rule.counts && share > best_share)
      std::tie(best, best_share) = std::pair(&number, share);
  }
  if (best == nullptr) return std::nullopt;
  const std::uint64_t step = rules_[best->context % kRules].step;
  return Counter{best->context % kRules, (best->value + step / 2) / step, best->rest_of(url),
                 url.substr(0, best->begin), url.substr(best->end)};
}

void Counters::learn(std::uint64_t client, std::string_view url) {
  const auto numbers = numbers_in(url);
  const std::unique_lock lock(learning_, std::try_to_lock);
  if (!lock) return;
  for (const Number& number : numbers) {
    const std::uint64_t step = step_to(hash_pair(client, number.rest_of(url)), number.value);
    Rule& rule = rules_[number.context % kRules];
    // Only a number that has stepped may take a rule's place, and only from one that other URLs have worn
    // down.
    if (rule.context != number.context) {
      if (step == 0) continue;
      rule.stepped = rule.counts ? rule.stepped - 4 : 0;
      if (rule.stepped > 0) continue;
      rule = {number.context, step};
    }
    vote(rule, step);
  }
  const auto counter = counter_among(numbers, url);
  if (counter && stems_.learn({client, counter->rule, counter->position, counter->before, counter->series}))
    version_ += 1;
}

Place Counters::locate(std::string_view url, std::uint64_t bytes, std::uint64_t slots) const {
  const auto counter = bytes <= kMaxSegmentBytes ? counter_among(numbers_in(url), url) : std::nullopt;
  if (!counter) {
    Place place = place_alone(url, slots);
    if (bytes >= kLeastChainedBytes && bytes <= kMaxSegmentBytes) place.family = family_of(url);
    if (slots > 1) place.sequel = place_alone(next_in_series(url), slots).rendition;
    return place;
  }
  Place place{.rendition = counter->series,
              .position = static_cast<std::int64_t>(counter->position),
              .shape = Shape::segments};
  place.set_home(stems_.stem_of(counter->rule, counter->before, counter->series));
  const std::string_view stem = stems_.text_of(counter->rule, counter->before);
  if (std::string next = next_in_series(stem); !next.empty())
    place.sequel = hash_text(counter->after, hash_text(next += counter->before.substr(stem.size())));
  return place;
}

std::string_view Counters::title_in(std::string_view url, std::uint64_t bytes) const {
  const auto counter = bytes <= kMaxSegmentBytes ? counter_among(numbers_in(url), url) : std::nullopt;
  return counter ? stems_.text_of(counter->rule, counter->before) : url;
}

Place place_alone(std::string_view url, std::uint64_t slots) {
  Place place;
  place.shape = slots == 1 ? Shape::single : Shape::file;
  place.ring = place.rendition = hash_text(url, static_cast<std::uint64_t>(place.shape));
  place.set_home(place.ring);
  place.first = 0;
  place.last = static_cast<std::int64_t>(slots) - 1;
  return place;
}

}  // namespace ringcast::media
