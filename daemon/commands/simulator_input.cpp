#include "daemon/commands/simulator_input.h"

#include <ctime>

#include "core/policy/views_file.h"
#include "core/sim/trace_reader.h"
#include "daemon/commands/files.h"
#include "daemon/site/usage_error.h"

namespace ringcast {
namespace {

constexpr std::uint64_t kBadRowsShown = 5;

std::string counted(std::uint64_t count, std::string_view noun) {
  return concat(count, " ", noun, count == 1 ? "" : "s");
}

std::optional<sim::LogFormat> format_of(const TraceReading& reading) {
  if (reading.log_format.empty()) return std::nullopt;
  try {
    return sim::LogFormat(reading.log_format);
  } catch (const std::invalid_argument& error) {
    throw UsageError(concat("--log-format: ", error.what()));
  }
}

// A time with no zone, which is a date and not only a count of seconds, is taken by this machine's clock.
double zone_of(const sim::Trace& trace) {
  constexpr double kLeastDate = 1e8;
  const auto began = static_cast<std::time_t>(trace.began);
  std::tm local{};
  if (trace.zone_seconds || trace.began < kLeastDate || localtime_r(&began, &local) == nullptr)
    return trace.zone_seconds.value_or(0);
  return static_cast<double>(local.tm_gmtoff);
}

}  // namespace

sim::Trace load_trace(const std::vector<std::string>& paths, const TraceReading& reading,
                      Progress& progress) {
  const std::optional<sim::LogFormat> format = format_of(reading);
  sim::TraceBuilder builder;
  std::uint64_t skipped = 0;
  std::uint64_t ignored = 0;
  std::uint64_t bytes = 0;
  for (const std::string& path : paths) {
    const std::string name = input_name(path);
    if (reading.keeps_files_apart) builder.begin_file(static_cast<std::uint32_t>(&path - paths.data()));
    sim::TraceReader reader(
        builder,
        [&](const InputProblem& problem) {
          if (!reading.skips_bad_rows)
            throw UsageError(problem.text(name) + " (--skip-bad-rows goes on without it)");
          if (++skipped <= kBadRowsShown) progress.note(problem.text(name));
        },
        format ? &*format : nullptr);
    try {
      read_pieces(path, [&](std::string_view piece) {
        progress.show(concat("reading: ", (bytes += piece.size()) / kMiB, " MiB"));
        reader.feed(piece);
      });
      reader.finish();
    } catch (const BadFile& error) {
      throw UsageError(error.problem().text(name));
    }
    ignored += reader.ignored();
    if (!reader.guesses().empty()) progress.note(concat(name, ": ", reader.guesses()));
  }
  if (skipped > 0) progress.note(concat("skipped ", counted(skipped, "bad row")));
  if (ignored > 0)
    progress.note(concat("ignored ", counted(ignored, "line"),
                         ": only a GET with status 200 or 206 and a body counts"));
  if (builder.estimated() > 0) {
    progress.note(
        concat("estimated the offset or size of ", counted(builder.estimated(), "request"),
               ": a range follows its client's last one, and an object ends at the furthest byte read"));
  }
  sim::Trace trace;
  try {
    trace = std::move(builder).finish();
  } catch (const BadFile& error) {
    throw UsageError(error.problem().text(input_name(paths.back())));
  }
  if (trace.rows.empty()) throw UsageError(concat(join(paths, ", "), ": there are no requests to replay"));
  trace.zone_seconds = zone_of(trace);
  return trace;
}

std::vector<policy::Options::Views> load_views(const std::string& path) {
  auto parsed = policy::parse_views(read_whole(path, policy::kMaxViewsBytes));
  if (const auto* problem = std::get_if<InputProblem>(&parsed))
    throw UsageError(problem->text(input_name(path)));
  return std::get<0>(std::move(parsed));
}

}  // namespace ringcast
