#include <spdlog/spdlog.h>
#include <sys/resource.h>
#include <unistd.h>

#include <filesystem>

#include "daemon/app/daemon.h"
#include "daemon/app/reloader.h"
#include "daemon/app/systemd.h"
#include "daemon/commands/commands.h"
#include "daemon/commands/signals.h"
#include "net/io/socket.h"

namespace ringcast {
namespace {

using namespace std::chrono_literals;

constexpr Duration kTick = 100ms;
constexpr Duration kDrainTick = 10ms;
// A thread stuck on a log file or in DNS can't be joined, and must not keep the process alive.
constexpr unsigned kExitSeconds = 20;

void raise_descriptor_limit() {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

// A drive's index would be emptied if it couldn't open a file, and logs, certificates and DNS need some too.
void keep_descriptors_for_files(std::size_t drives) {
  const rlim_t kept = 640 + drives * storage::Database::kMaxOpenFiles;
  rlimit limit{};
  std::error_code error;
  const auto in_use =
      static_cast<rlim_t>(std::ranges::distance(std::filesystem::directory_iterator("/proc/self/fd", error)));
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0 || limit.rlim_cur <= in_use) return;
  const rlim_t left = limit.rlim_cur - in_use;
  net::allow_more_sockets(left - std::min(kept, left / 4));
}

void drain(Daemon& daemon, Duration timeout) {
  spdlog::info("draining; a second signal stops at once");
  daemon.begin_drain();
  const Instant deadline = net::now() + timeout;
  while (!daemon.drained()) {
    if (net::now() < deadline && wait_for_order(kDrainTick) != Order::stop) continue;
    spdlog::warn("closing {} connections that have not finished", daemon.snapshot().client_connections);
    return;
  }
}

}  // namespace

void serve(const config::Sources& sources, const std::function<void(Daemon&)>& on_tick) {
  const config::Config config = load_or_throw(sources);
  block_signals();
  raise_descriptor_limit();
  const MessageLog log(config.log_level);
  Daemon daemon(config, sources);
  keep_descriptors_for_files(daemon.snapshot().flash.drives.size());
  tell_service_manager("READY=1");
  for (Order order = Order::none; order != Order::stop; order = wait_for_order(kTick)) {
    if (order == Order::reload) daemon.reload();
    if (order == Order::reopen_log) daemon.reloader().reopen_log();
    daemon.tidy();
    if (on_tick) on_tick(daemon);
  }
  tell_service_manager("STOPPING=1");
  drain(daemon, daemon.shared().generation.get()->config.drain_timeout);
  spdlog::info("stopping");
  alarm(kExitSeconds);
}

}  // namespace ringcast
