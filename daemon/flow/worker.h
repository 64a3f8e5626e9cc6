// What the requests of one event loop work with: all that their fetches do, and the flow's own parts.
#pragma once

#include <array>
#include <string>

#include "daemon/fetch/context.h"
#include "daemon/site/generation.h"
#include "daemon/site/grants.h"
#include "daemon/telemetry/logs.h"
#include "daemon/viewers/admission_gate.h"
#include "daemon/viewers/read_ahead_ledger.h"
#include "daemon/viewers/start_log.h"

namespace ringcast {

// Those that all loops share.
struct FlowParts {
  AdmissionGate& admission;
  ReadAheadLedger& read_aheads;
  StartLog& starts;
  AccessLog& access_log;
  const std::string_view loop_id;  // Names this process in CDN-Loop.
  const std::uint64_t viewer_seed;
};

struct Worker : FetchContext, FlowParts {
  // It has no generation until adopt().
  Worker(const FetchParts& for_fetches, const FlowParts& for_flow, net::Resolver& resolver,
         std::size_t max_connections, std::size_t its_lane)
      : FetchContext(for_fetches, resolver, max_connections), FlowParts(for_flow), lane(its_lane) {}

  // Unique in the process, and never 0.
  std::uint64_t next_request_id() { return (std::uint64_t{lane} << 48U) | ++requests_begun; }
  void flush_access_log();
  // For requests from now on.
  void adopt(const GenerationPtr& next);

  const std::size_t lane;
  GenerationPtr generation;
  AdmissionGate::Passes passes;
  Grants grants;
  // Intercepted addresses that were lately found to be their hosts' own, so that hits take no lock.
  struct Verified {
    std::uint64_t hash = 0;
    Instant until;
  };
  std::array<Verified, 1024> verified_addresses;
  std::uint64_t requests_begun = 0;
  std::size_t large_relay_buffers = 0;
  std::string sightings;     // Not yet handed to the cluster.
  std::string key;           // Scratch space, so that a hit allocates none.
  std::string access_lines;  // Not yet handed to the access log.
};

}  // namespace ringcast
