// Owns the parts that all event loops share. Nothing below `app` sees it: each layer is given those that it
// uses.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "config/config.h"
#include "daemon/flow/purger.h"
#include "daemon/flow/worker.h"

namespace ringcast {

struct Shared {
  Shared(const config::Config& its_config, std::size_t threads,
         const std::optional<net::Address>& peer_address);

  // It gets a share of the connections to origins, as one of `threads`.
  Worker make_worker(std::size_t lane, std::size_t threads);

  const config::Config config;  // As at the start. For what a reload may change, see the generation.
  // Names this process in CDN-Loop. It is random, so that caches with one `name` can be stacked.
  const std::string loop_id;
  net::Resolver resolver;
  Destinations destinations;
  CurrentGeneration generation;
  const std::unique_ptr<Cluster> cluster;  // Null without siblings.
  ReadAheadLedger read_aheads;             // Before the cache, whose slots report to it.
  Cache cache;
  Broadcasts broadcasts;
  Locator locator;
  AdmissionGate admission;
  StartLog starts;
  AccessLog access_log;
  std::unique_ptr<IcpAgent> icp;  // Null without ICP.
  net::Loop chores;               // For an operator's work that blocks.
  net::Loop digests;
  Purger purger;
};

}  // namespace ringcast
