#include "config/reload.h"

#include <array>

#include "config/consistency.h"
#include "config/settings.h"
#include "core/base/text.h"

namespace ringcast::config {
namespace {

constexpr auto kReloadedKeys =
    std::to_array<std::string_view>({"tls.certificate",    "tls.key",        "trusted.*",
                                     "forward.clients",    "forward.ports",  "forward.connect_ports",
                                     "admin_token_file",   "name",           "admission.*",
                                     "peers.siblings",     "peers.secrets",  "log.*",
                                     "timeouts.header",    "timeouts.idle",  "timeouts.progress",
                                     "timeouts.tunnel",    "timeouts.drain", "limits.header_size",
                                     "limits.connections", "limits.streams", "limits.read_ahead_*",
                                     "flash.paths",        "flash.size",     "flash.overwrite",
                                     "fill.window",        "fill.rate"});

}  // namespace

bool needs_restart(std::string_view key) {
  return std::ranges::none_of(kReloadedKeys,
                              [key](std::string_view pattern) { return matches_wildcard(pattern, key); });
}

std::vector<std::string> keep_fixed_settings(Config& fresh, const Config& running) {
  std::vector<std::string> keys;
  const bool keeps_flash = !running.flash.paths.empty() && !fresh.flash.paths.empty();
  for (const Setting<Config>& setting : settings<Config>()) {
    const bool needs_cluster = setting.key.starts_with("peers.") && !running.peers.any();
    const bool needs_flash = setting.key.starts_with("flash.") && !keeps_flash;
    if ((needs_restart(setting.key) || needs_cluster || needs_flash) &&
        setting.binding.restore(fresh, running))
      keys.emplace_back(setting.key);
  }
  return keys;
}

Problems problems_until_restart(const Config& mixture) {
  Problems problems;
  for (const Conflict& conflict : conflicts_in(mixture)) {
    if (conflict.key == "tls.certificate" || conflict.key == "forward.clients")
      problems.push_back(
          {"", 0, std::string(conflict.key), "is still needed, since only a restart closes its listener"});
  }
  return problems;
}

}  // namespace ringcast::config
