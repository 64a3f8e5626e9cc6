#include "daemon/commands/simulator_input.h"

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

}  // namespace

sim::Trace load_trace(const std::vector<std::string>& paths, bool skip_bad_rows, bool keep_apart,
                      Progress& progress) {
  sim::TraceBuilder builder;
  std::uint64_t skipped = 0;
  std::uint64_t ignored = 0;
  std::uint64_t bytes = 0;
  for (const std::string& path : paths) {
    const std::string name = input_name(path);
    if (keep_apart) builder.begin_file(static_cast<std::uint32_t>(&path - paths.data()));
    sim::TraceReader reader(builder, [&](const InputProblem& problem) {
      if (!skip_bad_rows) throw UsageError(problem.text(name) + " (--skip-bad-rows goes on without it)");
      if (++skipped <= kBadRowsShown) progress.note(problem.text(name));
    });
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
  return trace;
}

std::vector<policy::Options::Views> load_views(const std::string& path) {
  auto parsed = policy::parse_views(read_whole(path, policy::kMaxViewsBytes));
  if (const auto* problem = std::get_if<InputProblem>(&parsed))
    throw UsageError(problem->text(input_name(path)));
  return std::get<0>(std::move(parsed));
}

}  // namespace ringcast
