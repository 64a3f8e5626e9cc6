#include "core/media/dash_segments.h"

#include <cmath>

#include "core/media/dash_template.h"

namespace ringcast::media {
namespace {

// Low enough that the counts of all periods add up to a position.
constexpr std::uint64_t kEndless = kLargestNumber / kMaxPeriods;
// Of a segment. A period's length is in decimal seconds, and its rounding mustn't add a segment.
constexpr double kRoundingSlack = 1e-4;
constexpr std::uint64_t kLargestInitBytes = 64 * kKiB;
constexpr unsigned kFinerTimescale = 1'000'000;

std::uint64_t to_count(double number) {
  return static_cast<std::uint64_t>(std::clamp(number, 0.0, static_cast<double>(kEndless)));
}

class TemplateWalk {
 public:
  TemplateWalk(Reading& reading, const Addressing& addressing, const PeriodTimes& period, PeriodSegments& out)
      : reading_(reading), addressing_(addressing), period_(period), out_(out) {}

  void list(std::string_view media, std::span<const Series> timeline) {
    reading_.expect(addressing_.timescale != 0U);
    for (std::size_t i = 0; i < timeline.size() && reading_.ok(); ++i) {
      const Series& series = timeline[i];
      time_ = series.time.value_or(time_);
      number_ = series.number.value_or(number_);
      if (i == 0) {
        const bool slides_by_time = period_.live && media.find("$Number") == std::string_view::npos;
        out_.first_number = slides_by_time && time_ < kLargestNumber ? time_ / series.duration : number_;
      }
      list_series(media, series, i + 1 < timeline.size() ? timeline[i + 1].time : std::nullopt);
    }
  }

 private:
  // How many segments lie between time_ and a moment of the period.
  [[nodiscard]] double segments_until(double seconds, const Series& series) const {
    const auto start = static_cast<std::int64_t>(time_ - addressing_.time_offset.value_or(0));
    return (seconds * static_cast<double>(addressing_.timescale.value_or(1)) - static_cast<double>(start)) /
           static_cast<double>(series.duration);
  }

  [[nodiscard]] std::uint64_t count_of(const Series& series, std::optional<std::uint64_t> next_time) const {
    std::uint64_t count = series.count.value_or(kEndless);
    if (!series.count && next_time) {
      const std::uint64_t span = *next_time - time_;
      count = span < 2 * kLargestNumber ? (span + series.duration - 1) / series.duration : 0;
    } else if (!series.count && period_.seconds) {
      count = to_count(std::ceil(segments_until(*period_.seconds, series) - kRoundingSlack));
    }
    if (const auto last = addressing_.end_number)
      count = std::min(count, *last < number_ ? 0 : *last - number_ + 1);
    return std::min(count, kEndless - out_.count);
  }

  void expand(std::string_view media, const Series& series, std::uint64_t begin, std::uint64_t end) {
    const auto target = [&](std::uint64_t i) {
      return expand_template(reading_, media, number_ + i, time_ + i * series.duration);
    };
    // Most series are even runs, which take three expansions however long they are.
    if (end - begin > 3) {
      Segment run{
          out_.count + begin, target(begin), {}, static_cast<std::uint32_t>(end - begin), target(end - 1)};
      if (is_even_run(run.target, target(begin + 1), run.last_target, run.count)) {
        out_.segments.push_back(std::move(run));
        return;
      }
    }
    for (std::uint64_t i = begin; i < end && reading_.ok(); ++i)
      out_.segments.push_back({out_.count + i, target(i), {}});
  }

  void list_series(std::string_view media, const Series& series, std::optional<std::uint64_t> next_time) {
    const std::uint64_t count = count_of(series, next_time);
    std::uint64_t begin = 0;
    std::uint64_t end = count;
    std::uint64_t published = count;
    if (!series.count && period_.elapsed_seconds) {
      // A segment is published once all of it has happened.
      const double elapsed = *period_.elapsed_seconds;
      const std::uint64_t edge = to_count(segments_until(elapsed, series));
      begin = edge - std::min(edge, kLiveSegmentsBehind);
      if (period_.window_seconds) {
        begin = std::max(begin, to_count(segments_until(elapsed - *period_.window_seconds, series) - 1));
      }
      end = std::min(count, edge + kLiveSegmentsAhead);
      begin = std::min(begin, end);
      published = std::min(count, edge);
    } else if (!series.count) {
      reading_.expect(next_time || period_.seconds || addressing_.end_number);
    }
    if (reading_.count_segments(std::max<std::uint64_t>(end - begin, 1))) expand(media, series, begin, end);
    if (published > 0) out_.published = out_.count + published;
    out_.count += count;
    number_ += count;
    time_ += count * series.duration;
  }

  Reading& reading_;
  const Addressing& addressing_;
  const PeriodTimes& period_;
  PeriodSegments& out_;
  std::uint64_t time_ = 0;
  std::uint64_t number_ = addressing_.start_number.value_or(1);
};

void list_template(Reading& reading, Addressing addressing, const PeriodTimes& period, std::string_view media,
                   PeriodSegments& out) {
  if (addressing.timeline)
    return TemplateWalk(reading, addressing, period, out).list(media, *addressing.timeline);
  // The schema has only whole durations, but packagers write 2.002 with a timescale of 1.
  double duration = addressing.duration.value_or(1);
  if (duration != std::floor(duration)) {
    duration *= kFinerTimescale;
    addressing.timescale = addressing.timescale.value_or(1) * kFinerTimescale;
    addressing.time_offset = addressing.time_offset.value_or(0) * kFinerTimescale;
  }
  // Without a duration, there is one segment.
  const Series series{addressing.time_offset, to_count(std::round(duration)),
                      addressing.duration ? std::nullopt : std::optional<std::uint64_t>(1), std::nullopt};
  if (reading.expect(series.duration > 0))
    TemplateWalk(reading, addressing, period, out).list(media, {&series, 1});
}

void list_sources(Reading& reading, const Addressing& addressing, std::span<const Source> sources,
                  PeriodSegments& out) {
  if (!reading.count_segments(sources.size())) return;
  for (const Source& source : sources) {
    auto target = reading.resolve(addressing.base, source.url);
    if (target) out.segments.push_back({out.count, std::move(*target), source.range});
    out.published = ++out.count;
  }
}

}  // namespace

PeriodSegments list_segments(Reading& reading, const Addressing& addressing, const PeriodTimes& period,
                             std::string_view id, std::uint64_t bandwidth) {
  const auto base = addressing.base ? std::optional(as_template(*addressing.base)) : std::nullopt;
  const auto resolve_template = [&](std::string_view text) {
    return reading.resolve(base, bind_template(reading, text, id, bandwidth));
  };
  PeriodSegments out;
  out.first_number = addressing.start_number.value_or(1);
  if (addressing.mode == Addressing::Mode::templated) {
    reading.expect(!addressing.media.empty());
    if (const auto media = resolve_template(addressing.media))
      list_template(reading, addressing, period, *media, out);
  } else if (addressing.mode == Addressing::Mode::list) {
    if (addressing.list) list_sources(reading, addressing, *addressing.list, out);
  } else if (addressing.has_base_url) {
    const auto init = addressing.init && addressing.init->url.empty() ? addressing.init->range : std::nullopt;
    std::uint64_t begin = init.value_or(http::ByteRange{}).end;
    // WebM's index may be at the file's end instead.
    if (const auto& index = addressing.index_range;
        index && index->begin <= (init ? begin : kLargestInitBytes) && index->end < http::kOpenEnd)
      begin = index->end;
    const Source file{"", http::ByteRange{begin, http::kOpenEnd}};
    list_sources(reading, addressing, {&file, 1}, out);
  }
  if (addressing.mode == Addressing::Mode::templated && !addressing.init_template.empty()) {
    if (const auto init = resolve_template(addressing.init_template)) {
      out.init = {kInitPosition, expand_template(reading, *init, 0, 0), std::nullopt};
    }
  } else if (const auto& init = addressing.init; init && (init->range || !init->url.empty())) {
    if (auto target = reading.resolve(addressing.base, init->url)) {
      out.init = {kInitPosition, std::move(*target), init->range};
    }
  }
  return out;
}

}  // namespace ringcast::media
