// Loads the files that `ringcast simulate` reads. Both functions throw UsageError.
#pragma once

#include "core/policy/options.h"
#include "core/sim/trace.h"
#include "daemon/commands/progress.h"

namespace ringcast {

struct TraceReading {
  std::string log_format;  // Empty to detect each file's.
  bool skips_bad_rows = false;
  bool keeps_files_apart = false;
};

// Notes what was skipped, ignored or estimated.
sim::Trace load_trace(const std::vector<std::string>& paths, const TraceReading& reading, Progress& progress);
std::vector<policy::Options::Views> load_views(const std::string& path);

}  // namespace ringcast
