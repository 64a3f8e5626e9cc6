// One reading of the settings, ready for use. A request and its fetches keep the one that they began with.
#pragma once

#include <memory>
#include <mutex>

#include "config/config.h"
#include "daemon/site/secret.h"
#include "daemon/site/sites.h"

namespace ringcast {

struct Generation {
  // Throws UsageError.
  Generation(config::Config its_config, net::Resolver& resolver, const Generation* previous)
      : config(std::move(its_config)),
        admin_token(read_secret(kAdminToken, config.admin_token_file)),
        credentials(config, previous != nullptr ? &previous->credentials : nullptr),
        sites(config.sites, credentials, resolver) {}

  const config::Config config;
  const std::string admin_token;
  const Credentials credentials;
  const Sites sites;
};

using GenerationPtr = std::shared_ptr<const Generation>;

// Thread-safe. Event loops have pointers of their own, so that a hit takes no lock.
class CurrentGeneration {
 public:
  explicit CurrentGeneration(GenerationPtr first) : current_(std::move(first)) {}

  [[nodiscard]] GenerationPtr get() const {
    const std::lock_guard lock(mutex_);
    return current_;
  }
  void set(GenerationPtr next) {
    const std::lock_guard lock(mutex_);
    current_.swap(next);
  }

 private:
  mutable std::mutex mutex_;
  GenerationPtr current_;
};

}  // namespace ringcast
