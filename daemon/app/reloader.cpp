#include "daemon/app/reloader.h"

#include <spdlog/spdlog.h>

#include "config/reload.h"
#include "daemon/app/systemd.h"
#include "daemon/site/usage_error.h"

namespace ringcast {

Reloader::Reloader(Shared& shared, config::Sources sources, bool admin_is_local, Spread spread)
    : shared_(shared),
      sources_(std::move(sources)),
      admin_is_local_(admin_is_local),
      spread_(std::move(spread)) {
  require_token(*shared.generation.get());
}

void Reloader::require_token(const Generation& generation) const {
  if (admin_is_local_ || !generation.admin_token.empty()) return;
  throw UsageError(
      concat("admin: ", shared_.config.admin.text(),
             " is beyond loopback, so it needs a token: set RINGCAST_ADMIN_TOKEN, or admin_token_file"));
}

std::vector<std::string> Reloader::apply() {
  if (is_stopped_) throw UsageError("the proxy is stopping");
  config::Loaded loaded = config::load(sources_);
  if (!loaded.problems.empty()) throw UsageError(config::text_of(loaded.problems));
  std::vector<std::string> fixed =
      config::keep_fixed_settings(loaded.config, shared_.generation.get()->config);
  loaded.problems = config::problems_until_restart(loaded.config);
  if (!loaded.problems.empty()) throw UsageError(config::text_of(loaded.problems));
  const auto next = std::make_shared<const Generation>(std::move(loaded.config), shared_.resolver,
                                                       shared_.generation.get().get());
  require_token(*next);
  const config::Config& config = next->config;
  std::vector<SiblingPtr> siblings;
  if (shared_.cluster) siblings = shared_.cluster->listed_in(config.peers);
  storage::FlashStore* flash = shared_.cache.flash.get();
  auto drives = flash != nullptr ? std::optional(flash->open_new(flash_paths(config.flash))) : std::nullopt;
  shared_.access_log.open(config.access_log);

  // Nothing fails from here on.
  MessageLog::set_level(config.log_level);
  next->credentials.refresh();
  shared_.admission.set_limits(config.admission);
  shared_.read_aheads.set_budget(config);
  if (shared_.cluster) siblings = shared_.cluster->set_listed(std::move(siblings));
  shared_.generation.set(next);
  spread_(next, siblings);
  if (drives) flash->switch_to(std::move(*drives));
  return fixed;
}

ReloadState Reloader::reload() {
  const std::lock_guard work(work_mutex_);
  ReloadState state = report();
  try {
    state.needs_restart = apply();
    state.error.clear();
    ++state.succeeded;
  } catch (const std::exception& error) {
    state.error = error.what();
    ++state.failed;
  }
  if (!state.error.empty()) open_log_again();
  {
    const std::lock_guard lock(state_mutex_);
    state_ = state;
  }
  for (std::string_view lines = state.error; !lines.empty();)
    spdlog::error("not reloaded, so the old settings stay in force: {}", take_until(lines, '\n'));
  const std::string waiting = join(state.needs_restart, ", ");
  if (state.error.empty() && !waiting.empty()) spdlog::warn("these need a restart to change: {}", waiting);
  if (state.error.empty()) spdlog::info("reloaded the settings");
  tell_service_manager(!state.error.empty()
                           ? "STATUS=The last reload failed"
                           : concat("STATUS=", waiting.empty() ? "" : "Needs a restart for ", waiting));
  return state;
}

void Reloader::open_log_again() {
  try {
    shared_.access_log.open(shared_.generation.get()->config.access_log);
  } catch (const std::exception& error) {
    spdlog::error("the access log stays in its old file: {}", error.what());
  }
}

void Reloader::reopen_log() {
  const std::lock_guard work(work_mutex_);
  open_log_again();
}

void Reloader::refresh_credentials() {
  const std::lock_guard work(work_mutex_);
  shared_.generation.get()->credentials.refresh();
}

void Reloader::stop() {
  const std::lock_guard work(work_mutex_);
  is_stopped_ = true;
}

ReloadState Reloader::report() const {
  const std::lock_guard lock(state_mutex_);
  return state_;
}

}  // namespace ringcast
