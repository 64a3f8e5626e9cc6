// The segments of one rendition, kept as runs so that thousands with a counter in their names cost as one.
#pragma once

#include <boost/container/static_vector.hpp>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/http/range.h"

namespace ringcast::media {

// Init segments have no place in the order of play, so they all take this position, after all others.
inline constexpr std::uint64_t kInitPosition = std::uint64_t{1} << 63;

struct Segment {
  std::uint64_t position = 0;
  std::string target;
  std::optional<http::ByteRange> range;
  // It may stand for a run of this many, for which is_even_run() holds.
  std::uint32_t count = 1;
  std::string last_target{};
};

// True if one counter, advancing evenly, leads from `first` by way of `second` to the last of `count`
// targets.
bool is_even_run(std::string_view first, std::string_view second, std::string_view last, std::uint64_t count);

// Digits within a text.
struct Counter {
  std::size_t at = 0;
  std::size_t size = 0;
};

// The last numbers in a path or a query. No others are tried as counters, which bounds a lookup.
inline constexpr std::size_t kMaxCounters = 8;
using CounterList = boost::container::static_vector<Counter, kMaxCounters>;
CounterList counters_in(std::string_view text);

// Appends a number with leading zeros.
void append_padded(std::string& out, std::uint64_t number, std::size_t width);

// A target with its counter, if it has one, cut out.
struct Pattern {
  enum class Kind : std::uint8_t { whole, counted, ranged };

  std::string text;
  std::uint32_t counter_at = 0;
  std::uint8_t width = 0;
  Kind kind = Kind::whole;

  // The counter's value, or 0 without one, if `target` fits the first `length` characters of the pattern.
  [[nodiscard]] std::optional<std::uint64_t> read(std::string_view target, std::size_t length) const;
  [[nodiscard]] bool counts_in_path() const;
  [[nodiscard]] bool counts_in_query() const { return kind == Kind::counted && !counts_in_path(); }
  auto operator<=>(const Pattern&) const = default;
};

class Segments {
 public:
  Segments() = default;
  // In order of position. Positions may be left out.
  explicit Segments(std::span<const Segment> segments);

  // Takes over the segments of `older` from position `begin` up to `end`, which lie before all of these.
  void restore(const Segments& older, std::uint64_t begin, std::uint64_t end);

  // With each target changed. One that gets nothing is left out.
  using Rename = std::function<std::optional<std::string>(std::string_view)>;
  [[nodiscard]] Segments renamed(const Rename& rename) const;
  // Gives `take` two targets in a row, once for each pair of patterns. It may refuse more.
  void each_kind_of_step(const std::function<bool(std::string_view, std::string_view)>& take) const;

  [[nodiscard]] std::optional<Segment> at(std::uint64_t position) const;
  // Of a position that is listed.
  [[nodiscard]] std::uint32_t pattern_at(std::uint64_t position) const { return run_from(position)->pattern; }
  // Gives `take` those of the init segments and then of the positions before `end`. False if it refused one.
  bool each_target(std::uint64_t end, const std::function<bool(std::string)>& take) const;
  // The first listed position that is not before `position`.
  [[nodiscard]] std::optional<std::uint64_t> first_from(std::uint64_t position) const;
  // `number` is the counter's value, or a byte offset where the pattern is ranged.
  [[nodiscard]] std::optional<std::uint64_t> position_of(std::uint32_t pattern, std::uint64_t number) const;
  // The lowest number of the pattern that isn't an init segment's, or else 0.
  [[nodiscard]] std::uint64_t first_number(std::uint32_t pattern) const;
  // Whether that may be at more than one position, as a slate or a jingle is.
  [[nodiscard]] bool may_repeat(std::uint32_t pattern, std::uint64_t number) const;
  // Text that tells these segments from another title's, without what may be a viewer's token.
  [[nodiscard]] std::string stem(std::uint64_t position) const;

  [[nodiscard]] const std::vector<Pattern>& patterns() const { return patterns_; }
  [[nodiscard]] std::size_t heap_bytes() const;

 private:
  // Consecutive positions whose counters, or byte ranges, advance evenly.
  struct Run {
    std::uint64_t position = 0;
    std::uint64_t first = 0;
    std::uint64_t step = 0;  // A range's size. For a counter, 0 while the run has one segment.
    std::uint32_t count = 1;
    std::uint32_t pattern = 0;
  };
  using PatternIds = std::map<Pattern, std::uint32_t>;

  std::uint32_t intern(const Pattern& pattern, PatternIds& ids);
  [[nodiscard]] std::optional<Pattern> renamed(const Run& run, const Rename& rename) const;
  void push(const Run& run);
  void seal();
  [[nodiscard]] Segment segment_of(const Run& run, std::uint64_t position) const;
  // In by_number_, the place after the last run that begins at or before the number.
  [[nodiscard]] std::size_t place_after(std::uint32_t pattern, std::uint64_t number) const;
  [[nodiscard]] const Run* run_from(std::uint64_t position) const;

  std::vector<Pattern> patterns_;
  std::vector<Run> runs_;
  std::vector<std::uint32_t> by_number_;  // Indexes of runs_, in order of pattern and first number.
};

// True if all but the init segments are byte ranges of one target.
bool is_single_file(std::span<const Segment> segments);

}  // namespace ringcast::media
