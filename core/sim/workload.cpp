#include "core/sim/workload.h"

#include <array>
#include <cmath>
#include <queue>

#include "core/base/text.h"
#include "core/base/units.h"

namespace ringcast::sim {
namespace {

constexpr std::size_t kPieceBytes = 64 * kKiB;
constexpr double kMaxTitles = 1e7;
constexpr double kMaxViewers = 1e7;
constexpr double kMaxSegments = 1e6;
constexpr double kMillisecond = 0.001;
constexpr double kHour = 3600;
constexpr double kYear = 365 * kDaySeconds;

using enum Parameter::Kind;
using P = Parameters;

constexpr auto kParameters = std::to_array<Parameter>({
    {"--titles", &P::titles, count, 1, kMaxTitles, "The titles in the catalogue."},
    {"--viewers", &P::viewers, count, 1, kMaxViewers, "The most viewers that arrive."},
    {"--arrival-gap", &P::arrival_gap, seconds, kMillisecond, kDaySeconds, "The mean time between arrivals."},
    {"--duration", &P::duration, seconds, 1, kYear, "Where the trace is cut."},
    {"--skew", &P::skew, number, 0, 10, "Popularity is 1 / (rank + plateau) ^ skew."},
    {"--plateau", &P::plateau, number, 0, 1e6, "Flattens the popularity of the first ranks."},
    {"--segments", &P::segments, count, 1, kMaxSegments, "The segments or ranges of a title."},
    {"--segment-size", &P::segment_size, size, 100, kGiB, "Of a segment or range; the top rendition's mean."},
    {"--segment-length", &P::segment_length, seconds, kMillisecond, kHour, "The time that a segment plays."},
    {"--release-gap", &P::release_gap, seconds, 1, kYear, "The time between new releases."},
    {"--release-share", &P::release_share, number, 0, 1, "The share of viewers who choose a recent release."},
    {"--leave-share", &P::leave_share, number, 0, 1, "The share of viewers who leave early."},
    {"--repeat-gap", &P::repeat_gap, seconds, kMillisecond, kDaySeconds,
     "The mean age of a clip that is seen again."},
    {"--repeat-share", &P::repeat_share, number, 0, 1, "The share of viewers who choose a clip seen before."},
    {"--sequel-share", &P::sequel_share, number, 0, 1,
     "The share of those who finish an episode that go on to the next."},
});

constexpr Parameters downloads(double viewers, double skew, double plateau) {
  return {.titles = 3000,
          .viewers = viewers,
          .arrival_gap = 10,
          .duration = kYear,
          .skew = skew,
          .plateau = plateau,
          .segments = 20,
          .segment_size = 50 * kMiB,
          .segment_length = 40};
}

constexpr Parameters kSteady{.titles = 100,
                             .viewers = 900,
                             .arrival_gap = 3.1,
                             .duration = kHour,
                             .skew = 0.729,
                             .plateau = 0,
                             .segments = 450,
                             .segment_size = 1e6,
                             .segment_length = 8};
constexpr Parameters kEvening{.titles = 2000,
                              .viewers = kMaxViewers,
                              .arrival_gap = 3,
                              .duration = 6 * kHour,
                              .skew = 0.9,
                              .plateau = 2,
                              .segment_size = 2.9e6,
                              .segment_length = 4,
                              .release_gap = 1800,
                              .release_share = 0.2,
                              .leave_share = 0.35};
constexpr Parameters kClips{.viewers = 30'000,
                            .arrival_gap = 0.25,
                            .duration = kYear,
                            .segments = 4,
                            .segment_size = 1e6,
                            .segment_length = 2,
                            .repeat_gap = 60,
                            .repeat_share = 0.3};

constexpr Parameters kTwoHours = [] {
  Parameters parameters = kEvening;
  parameters.duration = 2 * kHour;
  return parameters;
}();
constexpr Parameters kScrub{.titles = 12,
                            .viewers = kMaxViewers,
                            .arrival_gap = 90,
                            .duration = 2 * kHour,
                            .skew = 1,
                            .plateau = 0,
                            .segments = 3000,
                            .segment_size = 2e5,
                            .segment_length = 0.02};

// With the evening's ladder.
constexpr Parameters adaptive(Parameters parameters) {
  parameters.viewers = kMaxViewers;
  parameters.segment_size = kEvening.segment_size;
  return parameters;
}
constexpr Parameters kLive = adaptive({.titles = 20,
                                       .arrival_gap = 12,
                                       .duration = 8 * kHour,
                                       .skew = 1,
                                       .plateau = 0,
                                       .segments = 450,
                                       .segment_length = 6});
constexpr Parameters kBinge = adaptive({.titles = 150,
                                        .arrival_gap = 45,
                                        .duration = 12 * kHour,
                                        .skew = 0.9,
                                        .plateau = 1,
                                        .segments = 250,
                                        .segment_length = 8,
                                        .sequel_share = 0.7});
constexpr Parameters kFlip = adaptive({.titles = 1000,
                                       .arrival_gap = 9,
                                       .duration = 12 * kHour,
                                       .skew = 0.9,
                                       .plateau = 2,
                                       .segments = 150,
                                       .segment_length = 8,
                                       .leave_share = 0.25});
constexpr Parameters kMixed = adaptive({.titles = 20'000,
                                        .arrival_gap = 0.3,
                                        .duration = 6 * kHour,
                                        .skew = 0.8,
                                        .plateau = 0,
                                        .segments = 1200,
                                        .segment_length = 4});
constexpr Parameters kWeek = adaptive({.titles = 400,
                                       .arrival_gap = 12,
                                       .duration = 7 * kDaySeconds,
                                       .skew = 1,
                                       .plateau = 0,
                                       .segments = 42,
                                       .segment_length = 60,
                                       .release_share = 0.15,
                                       .sequel_share = 0.45});

constexpr auto kWorkloads = std::to_array<Workload>({
    {"steady", "One-hour titles in one rendition, which nobody leaves", steady_audience, kSteady},
    {"as397", "Large files, read whole in ranges", download_audience, downloads(9315, 0.62, 8)},
    {"as95", "The same files, with a flatter popularity", download_audience, downloads(9316, 0.6, 50)},
    {"evening", "Releases rise and fade; viewers switch, pause, seek and leave", evening_audience, kEvening},
    {"clips", "Short clips, mostly watched once, with repeats close together", clip_audience, kClips},
    {"ranges", "Two hours of evening, with one file for each rendition", range_audience, kTwoHours},
    {"hashed", "The same two hours, with segment names that tell nothing", hashed_audience, kTwoHours},
    {"scrub", "Small ranges scattered over large files", scrub_audience, kScrub},
    {"live", "Channels that are watched live, started over and caught up on", live_audience, kLive},
    {"binge", "Series, whose viewers mostly go on to the next episode", binge_audience, kBinge},
    {"flip", "Half-way through, the least popular titles become the most popular", flip_audience, kFlip},
    {"mixed", "Clips that are soon left, beside films that are watched through", mixed_audience, kMixed},
    {"week", "Seven days with an evening peak, series, and shows with an episode a day", week_audience,
     kWeek},
});

struct IsLater {
  bool operator()(const Viewer& a, const Viewer& b) const {
    return std::tie(a.time, a.number) > std::tie(b.time, b.number);
  }
};

void append_time(std::string& out, double time) {
  const auto milliseconds = static_cast<std::uint64_t>(std::llround(time * 1000));
  const std::uint64_t part = milliseconds % 1000;
  append(out, milliseconds / 1000, ".", part / 100, part / 10 % 10, part % 10);
}

}  // namespace

std::span<const Parameter> workload_parameters() { return kParameters; }
std::span<const Workload> workloads() { return kWorkloads; }

void write_workload(const Workload& workload, const Parameters& parameters, std::uint64_t seed,
                    const std::function<void(std::string_view)>& write) {
  const auto audience = workload.audience(parameters, seed);
  std::priority_queue<Viewer, std::vector<Viewer>, IsLater> waiting;
  std::uint64_t arrived = 0;
  const auto add_arrival = [&](double after) {
    Viewer viewer{.time = after + audience->next_arrival_gap(after), .number = arrived++};
    if (static_cast<double>(arrived) > parameters.viewers) return;
    audience->begin(viewer);
    waiting.push(viewer);
  };

  std::string out = "time,client,url,offset,length,size\n";
  for (add_arrival(0); !waiting.empty() && waiting.top().time < parameters.duration;) {
    Viewer viewer = waiting.top();
    waiting.pop();
    if (viewer.number + 1 == arrived) add_arrival(viewer.time);
    append_time(out, viewer.time);
    append(out, ",c", viewer.number, viewer.playback > 0 ? concat("-", viewer.playback) : "", ",");
    audience->request(viewer, out);
    out += '\n';
    if (--viewer.patience > 0 && viewer.position < viewer.end) waiting.push(viewer);
    if (out.size() < kPieceBytes) continue;
    write(out);
    out.clear();
  }
  write(out);
}

}  // namespace ringcast::sim
