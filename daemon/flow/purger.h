// Purges URLs from this node, for an operator or for another node of its shard.
#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <vector>

#include "daemon/cache/cache.h"
#include "daemon/cluster/cluster.h"
#include "daemon/site/generation.h"
#include "daemon/telemetry/counters.h"

namespace ringcast {

inline constexpr std::chrono::minutes kPurgeTimeout{10};

// Thread-safe. The work is done on `chores`.
class Purger {
 public:
  Purger(Cache& cache, const Cluster* cluster, const CurrentGeneration& generation, net::Loop& chores)
      : cache_(cache), cluster_(cluster), generation_(generation), chores_(chores) {}

  // `loop` and `counters` are the caller's, and `urls` has one to a line. Gives the number of objects, or
  // nothing if the purge may not outlast a restart.
  net::Task<std::optional<std::size_t>> purge(net::Loop& loop, Counters& counters, std::string urls,
                                              bool is_prefix);

 private:
  [[nodiscard]] std::vector<std::string> keys_of(std::string_view urls, bool is_prefix) const;

  Cache& cache_;
  const Cluster* cluster_;
  const CurrentGeneration& generation_;
  net::Loop& chores_;
};

}  // namespace ringcast
