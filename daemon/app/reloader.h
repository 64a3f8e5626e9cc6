// Reads the settings again, and puts them in force whole or not at all.
#pragma once

#include <functional>
#include <mutex>

#include "config/load.h"
#include "daemon/app/shared.h"

namespace ringcast {

// Thread-safe. Its calls read files, so no event loop makes them; but for report().
class Reloader {
 public:
  // Returns once every loop has the generation. It is also given the new siblings.
  using Spread = std::function<void(const GenerationPtr&, const std::vector<SiblingPtr>&)>;

  // Throws UsageError if the admin listener is beyond loopback and has no token.
  Reloader(Shared& shared, config::Sources sources, bool admin_is_local, Spread spread);

  // The access log is opened again even where the settings are refused.
  ReloadState reload();
  void reopen_log();
  // Takes certificates and keys whose files have changed.
  void refresh_credentials();
  // No reload is under way after this, or begins.
  void stop();

  [[nodiscard]] ReloadState report() const;

 private:
  void require_token(const Generation& generation) const;
  // Returns the keys that need a restart. Throws, with nothing changed.
  std::vector<std::string> apply();
  void open_log_again();

  Shared& shared_;
  const config::Sources sources_;
  const bool admin_is_local_;
  const Spread spread_;

  std::mutex work_mutex_;
  bool is_stopped_ = false;
  mutable std::mutex state_mutex_;
  ReloadState state_;
};

}  // namespace ringcast
