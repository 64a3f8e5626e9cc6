// Viewers who play the simulated titles through the proxy, over real connections.
#pragma once

#include <optional>

#include "core/sim/random.h"
#include "daemon/app/loop_thread.h"
#include "net/upstream/upstream.h"

namespace ringcast {

// They watch from construction to destruction.
class SimulatedViewers {
 public:
  SimulatedViewers(const net::Address& proxy, unsigned count);

 private:
  net::Task<> watch();
  net::Task<> get(std::string target, std::uint64_t session);

  net::Loop loop_;
  net::Resolver resolver_;
  net::Upstream upstream_;
  net::ServerGroup proxy_;
  sim::Random random_{1};
  std::uint64_t sessions_ = 0;
  std::optional<LoopThread> thread_;
};

}  // namespace ringcast
