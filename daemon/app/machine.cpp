#include "daemon/app/machine.h"

#include <sched.h>
#include <spdlog/spdlog.h>
#include <unistd.h>

#include <array>
#include <fstream>
#include <sstream>

#include "core/base/cgroup.h"
#include "core/base/text.h"
#include "core/base/units.h"
#include "daemon/site/usage_error.h"
#include "net/io/splicer.h"

namespace ringcast {
namespace {

// With a tenth of `ram`, this is the bound of docs/operating.md before any client connects.
constexpr std::uint64_t kFixedMemory = 64 * kMiB;

using CpuMask = std::array<cpu_set_t, config::kMaxCpus / CPU_SETSIZE>;

std::string kernel_file(const std::string& path) {
  std::ostringstream text;
  text << std::ifstream(path).rdbuf();
  return text.str();
}

std::vector<unsigned> allowed_cpus() {
  CpuMask mask{};
  if (sched_getaffinity(0, sizeof mask, mask.data()) != 0) return {0};
  std::vector<unsigned> cpus;
  for (unsigned cpu = 0; cpu < config::kMaxCpus; ++cpu) {
    if (CPU_ISSET_S(cpu, sizeof mask, mask.data())) cpus.push_back(cpu);
  }
  return cpus;
}

// `cpus` ascend.
std::string cpu_ranges(const std::vector<unsigned>& cpus) {
  std::vector<std::string> ranges;
  for (std::size_t first = 0, last = 0; first < cpus.size(); first = ++last) {
    while (last + 1 < cpus.size() && cpus[last + 1] == cpus[last] + 1) ++last;
    ranges.push_back(first == last ? concat(cpus[first]) : concat(cpus[first], "-", cpus[last]));
  }
  return join(ranges, ",");
}

std::vector<unsigned> cpus_for_loops(const config::Cpus& setting) {
  const std::vector<unsigned> allowed = allowed_cpus();
  for (const unsigned cpu : setting.listed) {
    if (!std::ranges::binary_search(allowed, cpu))
      throw UsageError(
          concat("cpus: ", cpu, " is not among those that this process may use, ", cpu_ranges(allowed)));
  }
  return setting.listed.empty() ? allowed : setting.listed;
}

void check_memory(std::uint64_t ram) {
  const auto limit = cgroup_memory_limit(kernel_file);
  const std::uint64_t needed = ram + ram / 10 + kFixedMemory;
  if (!limit || needed <= *limit) return;
  const std::uint64_t most_mib = (*limit - std::min(*limit, kFixedMemory)) / 11 * 10 / kMiB;
  throw UsageError(concat("ram: ", format_size(ram), " needs ", (needed + kMiB - 1) / kMiB,
                          "MiB with its overhead, but the memory cgroup's limit is ", format_size(*limit),
                          ". Raise the limit",
                          most_mib > 0 ? concat(", or lower ram to ", most_mib, "MiB") : ""));
}

std::uint64_t pipe_sysctl(std::string_view name) {
  std::uint64_t value = 0;
  std::ifstream(concat("/proc/sys/fs/", name)) >> value;
  return value;
}

// What to change so that pipes can be larger than `bytes`.
std::string pipe_remedy(std::size_t bytes, std::size_t loops) {
  const std::uint64_t largest = pipe_sysctl("pipe-max-size");
  if (largest > 0 && largest < std::max(2 * bytes, net::Splicer::kSmallestPipe))
    return concat("fs.pipe-max-size to ", net::Splicer::kBestPipe);
  const std::uint64_t soft = pipe_sysctl("pipe-user-pages-soft");
  const std::uint64_t hard = pipe_sysctl("pipe-user-pages-hard");
  const bool is_hard = hard > 0 && (soft == 0 || hard < soft);
  // What the user's other processes have taken is unknown, but it is within the present quota.
  const std::uint64_t pages = (is_hard ? hard : soft) + (loops + 1) * net::Splicer::kBestPipe / getpagesize();
  return concat("fs.pipe-user-pages-", is_hard ? "hard" : "soft", " to ", pages);
}

std::size_t fit_pipes(std::size_t loops) {
  const std::size_t bytes = net::Splicer::largest_pipes(loops);
  if (bytes == 0) {
    spdlog::warn(
        "not all of {} loops can have a pipe, and those without one copy bodies. Raise the sysctl {}", loops,
        pipe_remedy(bytes, loops));
  } else if (bytes < net::Splicer::kBestPipe) {
    spdlog::warn("{} loops get pipes of only {}, so zero-copy sending takes more calls. Raise the sysctl {}",
                 loops, format_size(bytes), pipe_remedy(bytes, loops));
  }
  return std::max(bytes, net::Splicer::kSmallestPipe);
}

}  // namespace

MachineFit fit_machine(const config::Config& config) {
  check_memory(config.ram);
  const std::vector<unsigned> cpus = cpus_for_loops(config.cpus);
  MachineFit fit;
  fit.threads = config.threads > 0 ? config.threads
                                   : std::min(cpus.size(), cgroup_cpu_quota(kernel_file).value_or(SIZE_MAX));
  if (config.cpus.are_pinned) {
    for (std::size_t loop = 0; loop < fit.threads; ++loop) fit.cpus.push_back(cpus[loop % cpus.size()]);
  }
  if (config.zero_copy) fit.pipe_bytes = fit_pipes(fit.threads);
  return fit;
}

void pin_this_thread(unsigned cpu) {
  CpuMask mask{};
  CPU_SET_S(cpu, sizeof mask, mask.data());
  if (sched_setaffinity(0, sizeof mask, mask.data()) != 0)
    spdlog::warn("cannot pin a loop to processor {}: {}", cpu, std::generic_category().message(errno));
}

}  // namespace ringcast
