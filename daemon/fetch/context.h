// What the fetches of one event loop work with.
#pragma once

#include <memory>
#include <vector>

#include "daemon/broadcast/broadcasts.h"
#include "daemon/cache/cache.h"
#include "daemon/cluster/cluster.h"
#include "daemon/cluster/icp_agent.h"
#include "daemon/fetch/slot_source.h"
#include "daemon/site/destinations.h"
#include "daemon/telemetry/counters.h"
#include "daemon/viewers/locator.h"
#include "net/upstream/upstream.h"

namespace ringcast {

// Those that all loops share.
struct FetchParts {
  Cache& cache;
  Locator& locator;
  Broadcasts& broadcasts;
  Destinations& destinations;
  Cluster* const cluster;  // Null without siblings.
  IcpAgent* const icp;     // Null without ICP.
};

struct FetchContext : FetchParts {
  // `max_connections` holds for origins, and again for siblings.
  FetchContext(const FetchParts& parts, net::Resolver& resolver, std::size_t max_connections);

  [[nodiscard]] bool is_shard() const { return cluster != nullptr && cluster->settings.is_shard; }

  net::Loop loop;
  net::Upstream upstream;
  net::Upstream peer_upstream;
  std::vector<std::unique_ptr<SlotSource>> sources;  // In the order that a fill asks them.
  Counters counters;
  std::uint64_t whole_body_bytes = 0;  // Being read from siblings.
};

}  // namespace ringcast
