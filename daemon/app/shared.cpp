#include "daemon/app/shared.h"

#include <fmt/format.h>

#include <random>

#include "daemon/peers/icp_claims.h"
#include "daemon/site/hash_seed.h"

namespace ringcast {

Shared::Shared(const config::Config& its_config, std::size_t threads,
               const std::optional<net::Address>& peer_address)
    : config(its_config),
      loop_id(fmt::format("{}-{:08x}", config.name, std::random_device()())),
      destinations(config.forward.denied),
      generation(std::make_shared<Generation>(config, resolver, nullptr)),
      cluster(config.peers.any()
                  ? std::make_unique<Cluster>(config, resolver, generation.get()->credentials.peer_client,
                                              peer_address)
                  : nullptr),
      read_aheads(config),
      cache(config, threads),
      broadcasts(config.ram),
      locator(cache),
      admission(config, cache.ram),
      purger(cache, cluster.get(), generation, chores) {
  access_log.open(config.access_log);
  if (config.icp.peers.empty()) return;
  icp = std::make_unique<IcpAgent>(config, resolver, [this](std::string_view url) {
    return claims_by_icp(generation.get()->sites, cache.index, url);
  });
}

Worker Shared::make_worker(std::size_t lane, std::size_t threads) {
  const std::uint64_t viewer_seed = config.peers.is_shard ? cluster->viewer_seed() : kHashSeed;
  return {{cache, locator, broadcasts, destinations, cluster.get(), icp.get()},
          {admission, read_aheads, starts, access_log, loop_id, viewer_seed},
          resolver,
          (config.max_origin_connections + threads - 1) / threads,
          lane};
}

}  // namespace ringcast
