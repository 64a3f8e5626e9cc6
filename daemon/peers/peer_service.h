// The peer listener's routes. docs/sibling-protocol.md defines them.
#pragma once

#include "daemon/flow/call.h"
#include "daemon/flow/purger.h"
#include "net/server/server.h"

namespace ringcast {

class PeerService final : public net::Service {
 public:
  // Digests are made on the loop for them, since a large one takes milliseconds.
  PeerService(Worker& worker, Purger& purger, net::Loop& digests)
      : worker_(worker), purger_(purger), digests_(digests), cluster_(*worker.cluster) {}

  net::Task<> handle(net::Exchange& exchange) override;

 private:
  net::Task<PeerResult> route(net::Exchange& exchange, SiblingCall& caller);
  net::Task<std::optional<std::string>> state_for(const SiblingCall& caller, std::string_view target) const;
  net::Task<PeerResult> serve_object(Call& call);
  net::Task<> follow_viewers(std::string_view lines);

  Worker& worker_;
  Purger& purger_;
  net::Loop& digests_;
  Cluster& cluster_;
};

}  // namespace ringcast
