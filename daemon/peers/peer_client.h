// What a node tells and asks its siblings unbidden: polls, viewers' positions, and victims to keep.
#pragma once

#include <thread>

#include "core/base/guards.h"
#include "daemon/cache/cache.h"
#include "daemon/cluster/cluster.h"
#include "daemon/site/generation.h"

namespace ringcast {

// Has a loop of its own, which the caller runs.
class PeerClient {
 public:
  PeerClient(Cluster& cluster, Cache& cache, const CurrentGeneration& generation, net::Resolver& resolver);
  PeerClient(const PeerClient&) = delete;
  PeerClient& operator=(const PeerClient&) = delete;
  // Call when no other loop runs any more.
  ~PeerClient();

  // Begins to poll new members. From any thread.
  void meet(const std::vector<SiblingPtr>& siblings);

  net::Loop loop;

 private:
  net::Task<> watch(SiblingPtr sibling);
  // What is wrong with it, if anything.
  net::Task<std::string> poll(Sibling& sibling);
  net::Task<> send_sightings();
  net::Task<> send(SiblingPtr sibling, Sibling::Request request, SharedPermit permit);
  void place(const storage::Kept& victim, SharedPermit permit);
  void discover(const std::stop_token& stop);

  Cluster& cluster_;
  Cache& cache_;
  const CurrentGeneration& generation_;
  const std::uint64_t max_placing_bytes_;
  net::Upstream upstream_;
  std::atomic<std::uint64_t> placing_bytes_ = 0;
  std::jthread discoverer_;
};

}  // namespace ringcast
