#include "daemon/telemetry/process.h"

#include <unistd.h>

#include <ctime>
#include <fstream>

#include "core/base/time.h"

namespace ringcast {
namespace {

const auto kStartTime = std::chrono::system_clock::now();

}  // namespace

double cpu_seconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

std::uint64_t resident_bytes() {
  std::uint64_t mapped_pages = 0;
  std::uint64_t resident_pages = 0;
  std::ifstream("/proc/self/statm") >> mapped_pages >> resident_pages;
  return resident_pages * sysconf(_SC_PAGESIZE);
}

double start_time_seconds() { return to_seconds(kStartTime.time_since_epoch()); }

}  // namespace ringcast
