#include "core/media/segments.h"

#include <numeric>
#include <set>
#include <tuple>

#include "core/base/text.h"
#include "core/http/url.h"

namespace ringcast::media {
namespace {

// Longer numbers may pass kLargestNumber.
constexpr std::size_t kMaxCounterDigits = 18;

std::optional<Pattern> counted_pattern(std::string_view target, std::string_view following) {
  const auto differs =
      static_cast<std::size_t>(std::ranges::mismatch(target, following).in1 - target.begin());
  const std::string_view path = http::path_of(target);
  const std::size_t start = differs <= path.size() ? 0 : path.size() + 1;
  for (const Counter& counter : counters_in(start == 0 ? path : http::query_of(target))) {
    const std::size_t at = start + counter.at;
    if (differs < at || differs > at + counter.size) continue;
    Pattern pattern{concat(target.substr(0, at), target.substr(at + counter.size)),
                    static_cast<std::uint32_t>(at),
                    static_cast<std::uint8_t>(target[at] == '0' ? counter.size : 1), Pattern::Kind::counted};
    if (target != following && pattern.read(following, pattern.text.size())) return pattern;
  }
  return std::nullopt;
}

Pattern pattern_of(std::span<const Segment> rest) {
  const Segment& segment = rest.front();
  if (segment.range) return {.text = segment.target, .kind = Pattern::Kind::ranged};
  const auto counted = rest.size() > 1 ? counted_pattern(segment.target, rest[1].target) : std::nullopt;
  return counted ? *counted : Pattern{.text = segment.target};
}

}  // namespace

bool is_even_run(std::string_view first, std::string_view second, std::string_view last,
                 std::uint64_t count) {
  const auto pattern = counted_pattern(first, last);
  if (!pattern) return false;
  const auto read = [&](std::string_view target) { return pattern->read(target, pattern->text.size()); };
  const auto from = read(first);
  const auto next = read(second);
  const auto to = read(last);
  return from && next && to && *from < *next && *next <= *to && (*to - *from) % (count - 1) == 0 &&
         (*to - *from) / (count - 1) == *next - *from;
}

CounterList counters_in(std::string_view text) {
  CounterList counters;
  for (std::size_t end = text.size(); end > 0 && counters.size() < kMaxCounters;) {
    std::size_t at = end;
    while (at > 0 && is_digit(text[at - 1])) --at;
    if (at < end && end - at <= kMaxCounterDigits) counters.push_back({at, end - at});
    end = at < end ? at : end - 1;
  }
  return counters;
}

void append_padded(std::string& out, std::uint64_t number, std::size_t width) {
  const std::size_t at = out.size();
  append_number(out, number);
  if (out.size() < at + width) out.insert(at, at + width - out.size(), '0');
}

std::optional<std::uint64_t> Pattern::read(std::string_view target, std::size_t length) const {
  const std::string_view fixed = std::string_view(text).substr(0, length);
  if (kind != Kind::counted) return target == fixed ? std::optional<std::uint64_t>(0) : std::nullopt;
  if (counter_at > fixed.size() || target.size() <= fixed.size() ||
      !target.starts_with(fixed.substr(0, counter_at)) || !target.ends_with(fixed.substr(counter_at))) {
    return std::nullopt;
  }
  const std::string_view digits = target.substr(counter_at, target.size() - fixed.size());
  const bool is_spelled_so = digits.size() == width || (digits.size() > width && digits.front() != '0');
  return is_spelled_so && digits.size() <= kMaxCounterDigits ? parse_digits(digits) : std::nullopt;
}

bool Pattern::counts_in_path() const {
  return kind == Kind::counted && counter_at <= http::path_of(text).size();
}

Segments::Segments(std::span<const Segment> segments) {
  PatternIds ids;
  for (; !segments.empty(); segments = segments.subspan(1)) {
    const Segment& segment = segments.front();
    if (const auto pattern =
            segment.count > 1 ? counted_pattern(segment.target, segment.last_target) : std::nullopt) {
      const std::uint64_t first = pattern->read(segment.target, pattern->text.size()).value_or(0);
      const std::uint64_t last = pattern->read(segment.last_target, pattern->text.size()).value_or(0);
      push({segment.position, first, (last - first) / (segment.count - 1), segment.count,
            intern(*pattern, ids)});
      continue;
    }
    const auto read_with = [&](std::uint32_t id) -> std::optional<std::uint64_t> {
      const Pattern& pattern = patterns_[id];
      if ((pattern.kind == Pattern::Kind::ranged) != segment.range.has_value()) return std::nullopt;
      return pattern.read(segment.target, pattern.text.size());
    };
    std::uint32_t id = runs_.empty() ? 0 : runs_.back().pattern;
    auto number = runs_.empty() ? std::nullopt : read_with(id);
    if (!number) {
      id = intern(pattern_of(segments), ids);
      number = read_with(id);
    }
    push({segment.position, segment.range ? segment.range->begin : number.value_or(0),
          segment.range ? segment.range->size() : 0, 1, id});
  }
  seal();
}

void Segments::restore(const Segments& older, std::uint64_t begin, std::uint64_t end) {
  Segments joined;
  PatternIds ids;
  const auto copy = [&](const Segments& source, std::uint64_t from, std::uint64_t to) {
    for (Run run : source.runs_) {
      const std::uint64_t first = std::max(run.position, from);
      const std::uint64_t last = std::min(run.position + run.count, to);
      if (first >= last) continue;
      run.first += (first - run.position) * run.step;
      run.position = first;
      run.count = static_cast<std::uint32_t>(last - first);
      run.pattern = joined.intern(source.patterns_[run.pattern], ids);
      joined.push(run);
    }
  };
  copy(older, begin, end);
  copy(*this, 0, UINT64_MAX);
  if (!run_from(kInitPosition)) copy(older, kInitPosition, UINT64_MAX);
  joined.seal();
  *this = std::move(joined);
}

// A counted pattern is renamed by two of its targets, however many it has. It is left out if its numbers
// don't come through unchanged.
std::optional<Pattern> Segments::renamed(const Run& run, const Rename& rename) const {
  const Pattern& pattern = patterns_[run.pattern];
  std::optional<std::string> first = rename(segment_of(run, run.position).target);
  if (!first) return std::nullopt;
  if (pattern.kind != Pattern::Kind::counted) return Pattern{.text = std::move(*first), .kind = pattern.kind};
  const std::string second = rename(segment_of({0, run.first + 1, 0, 1, run.pattern}, 0).target).value_or("");
  std::optional<Pattern> changed = counted_pattern(*first, second);
  if (changed) changed->width = pattern.width;
  return changed && changed->read(*first, changed->text.size()) == run.first ? changed : std::nullopt;
}

Segments Segments::renamed(const Rename& rename) const {
  Segments result;
  PatternIds ids;
  std::map<std::uint32_t, std::optional<std::uint32_t>> new_ids;
  for (Run run : runs_) {
    const auto [id, is_new] = new_ids.try_emplace(run.pattern);
    if (const auto pattern = is_new ? renamed(run, rename) : std::nullopt)
      id->second = result.intern(*pattern, ids);
    if (!id->second) continue;
    run.pattern = id->second.value_or(0);
    result.push(run);
  }
  result.seal();
  // Without their signatures, segments that each had a pattern may well share one.
  if (result.runs_.size() > 2 * result.patterns_.size() ||
      std::ranges::any_of(result.runs_, [](const Run& run) { return run.count > 1; }))
    return result;
  std::vector<Segment> each;
  each.reserve(result.runs_.size());
  for (const Run& run : result.runs_) each.push_back(result.segment_of(run, run.position));
  return Segments(each);
}

void Segments::each_kind_of_step(const std::function<bool(std::string_view, std::string_view)>& take) const {
  std::set<std::pair<std::uint32_t, std::uint32_t>> seen;
  const Run* before = nullptr;
  for (const Run& run : runs_) {
    if (run.position == kInitPosition) return;
    const auto is_refused = [&](const Run& from, std::uint64_t position) {
      return seen.emplace(from.pattern, run.pattern).second &&
             !take(segment_of(from, position).target,
                   segment_of(run, std::max(position + 1, run.position)).target);
    };
    if (before != nullptr && is_refused(*before, before->position + before->count - 1)) return;
    if (run.count > 1 && is_refused(run, run.position)) return;
    before = &run;
  }
}

std::uint32_t Segments::intern(const Pattern& pattern, PatternIds& ids) {
  const auto [entry, is_new] = ids.try_emplace(pattern, static_cast<std::uint32_t>(patterns_.size()));
  if (is_new) patterns_.push_back(pattern);
  return entry->second;
}

void Segments::push(const Run& run) {
  if (!runs_.empty()) {
    Run& last = runs_.back();
    const std::uint64_t step = last.step != 0 ? last.step : run.first - last.first;
    if (last.pattern == run.pattern && last.position + last.count == run.position && run.first > last.first &&
        run.first == last.first + step * last.count && (run.step == 0 || run.step == step)) {
      last.step = step;
      last.count += run.count;
      return;
    }
  }
  runs_.push_back(run);
}

void Segments::seal() {
  patterns_.shrink_to_fit();
  runs_.shrink_to_fit();
  by_number_.resize(runs_.size());
  std::iota(by_number_.begin(), by_number_.end(), 0U);
  // Of the runs that repeat a clip, position_of() finds the longest.
  std::ranges::sort(by_number_, {}, [this](std::uint32_t i) {
    return std::tuple(runs_[i].pattern, runs_[i].first, runs_[i].count, i);
  });
}

const Segments::Run* Segments::run_from(std::uint64_t position) const {
  const auto run = std::ranges::upper_bound(runs_, position, {},
                                            [](const Run& each) { return each.position + each.count; });
  return run == runs_.end() ? nullptr : &*run;
}

std::optional<std::uint64_t> Segments::first_from(std::uint64_t position) const {
  const Run* run = run_from(position);
  if (!run || run->position == kInitPosition) return std::nullopt;
  return std::max(position, run->position);
}

std::optional<Segment> Segments::at(std::uint64_t position) const {
  const Run* run = run_from(position);
  if (!run || run->position > position) return std::nullopt;
  return segment_of(*run, position);
}

bool Segments::each_target(std::uint64_t end, const std::function<bool(std::string)>& take) const {
  for (const bool inits : {true, false}) {
    for (const Run& run : runs_) {
      if ((run.position == kInitPosition) != inits) continue;
      for (std::uint64_t position = run.position;
           position - run.position < run.count && (inits || position < end); ++position) {
        if (!take(segment_of(run, position).target)) return false;
      }
    }
  }
  return true;
}

Segment Segments::segment_of(const Run& run, std::uint64_t position) const {
  const Pattern& pattern = patterns_[run.pattern];
  const std::uint64_t number = run.first + (position - run.position) * run.step;
  Segment segment{position, pattern.text.substr(0, pattern.counter_at), std::nullopt};
  if (pattern.kind == Pattern::Kind::counted) append_padded(segment.target, number, pattern.width);
  if (pattern.kind == Pattern::Kind::ranged) segment.range = {number, number + run.step};
  segment.target.append(pattern.text, pattern.counter_at);
  return segment;
}

std::size_t Segments::place_after(std::uint32_t pattern, std::uint64_t number) const {
  const auto key_of = [this](std::uint32_t i) { return std::pair(runs_[i].pattern, runs_[i].first); };
  return std::ranges::upper_bound(by_number_, std::pair(pattern, number), {}, key_of) - by_number_.begin();
}

std::uint64_t Segments::first_number(std::uint32_t pattern) const {
  const auto first =
      std::ranges::lower_bound(by_number_, pattern, {}, [this](std::uint32_t i) { return runs_[i].pattern; });
  for (auto place = first; place != by_number_.end() && runs_[*place].pattern == pattern; ++place) {
    if (runs_[*place].position != kInitPosition) return runs_[*place].first;
  }
  return 0;
}

bool Segments::may_repeat(std::uint32_t pattern, std::uint64_t number) const {
  const std::size_t after = place_after(pattern, number);
  if (after < 2) return false;
  const Run& other = runs_[by_number_[after - 2]];
  return other.pattern == pattern && other.position != kInitPosition &&
         (number - other.first) / std::max<std::uint64_t>(other.step, 1) < other.count;
}

std::optional<std::uint64_t> Segments::position_of(std::uint32_t pattern, std::uint64_t number) const {
  const std::size_t after = place_after(pattern, number);
  if (after == 0) return std::nullopt;
  const Run& run = runs_[by_number_[after - 1]];
  const std::uint64_t step = std::max<std::uint64_t>(run.step, 1);
  const std::uint64_t distance = number - run.first;
  if (run.pattern != pattern || distance / step >= run.count) return std::nullopt;
  if (patterns_[pattern].kind != Pattern::Kind::ranged && distance % step != 0) return std::nullopt;
  return run.position + distance / step;
}

std::string Segments::stem(std::uint64_t position) const {
  const Run* run = run_from(position);
  if (!run) return "";
  const Pattern& pattern = patterns_[run->pattern];
  const std::string_view path = http::path_of(pattern.text);
  const auto differs_by_query = [&](const Pattern& other) {
    return other.kind != Pattern::Kind::counted && other.text != pattern.text &&
           http::path_of(other.text) == path;
  };
  const bool needs_query = pattern.counts_in_query() || std::ranges::any_of(patterns_, differs_by_query);
  return needs_query ? pattern.text : std::string(path);
}

std::size_t Segments::heap_bytes() const {
  constexpr std::size_t kAllocationBytes = 16;
  std::size_t bytes = patterns_.capacity() * sizeof(Pattern) + runs_.capacity() * sizeof(Run) +
                      by_number_.capacity() * sizeof(std::uint32_t) + 3 * kAllocationBytes;
  for (const Pattern& pattern : patterns_) bytes += pattern.text.capacity() + kAllocationBytes;
  return bytes;
}

bool is_single_file(std::span<const Segment> segments) {
  return !segments.empty() && std::ranges::all_of(segments, [&](const Segment& segment) {
    return segment.position == kInitPosition || (segment.range && segment.target == segments.front().target);
  });
}

}  // namespace ringcast::media
