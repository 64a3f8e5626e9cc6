// Replays a trace on the rings and policies that the daemon runs.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/units.h"
#include "core/fill/window.h"
#include "core/flash/options.h"
#include "core/policy/options.h"
#include "core/ring/admission.h"
#include "core/sim/trace.h"

namespace ringcast::sim {

enum class PeerMode : std::uint8_t { none, mesh, shard };
enum class ChurnKind : std::uint8_t { none, exponential, pareto };

inline constexpr std::uint64_t kMaxNodes = 1000;

// Every node has the same RAM, flash and policy.
struct ClusterSetup {
  std::uint64_t nodes = 1;
  PeerMode mode = PeerMode::mesh;
  std::uint64_t replica_percent = 4;
  std::uint64_t lent_bytes = 0;   // Each contributor's spare flash.
  std::uint64_t free_riders = 0;  // They take from the others, and give nothing.
  ChurnKind churn = ChurnKind::none;
  double mean_up_seconds = 28 * 60;
  double mean_down_seconds = 14 * 60;
  std::uint64_t seed = 1;

  [[nodiscard]] std::uint64_t contributors() const { return nodes - free_riders; }
};

struct Setup {
  std::string policy = "ring";
  std::uint64_t ram = 0;
  std::uint64_t slot_size = kMiB;
  std::uint64_t partitions = 1;
  policy::Options options;
  ring::AdmissionLimits admission;
  bool read_ahead = false;  // As the daemon would with every manifest known.
  std::uint64_t flash_size = 0;
  flash::Options flash;
  fill::Options fill;
  ClusterSetup cluster;
};

// Of the requests that came to one node. In a shard, bytes that its owner had to fetch are in both of the
// last two.
struct NodeOutcome {
  std::uint64_t sent_bytes = 0;
  std::uint64_t peering_bytes = 0;
  std::uint64_t transit_bytes = 0;
};

struct ClusterOutcome {
  std::vector<NodeOutcome> nodes;  // Empty for a single node.
  std::uint64_t protocol_bytes = 0;
  std::uint64_t placed_bytes = 0;
  // Over the second half of the requests.
  double contributors_satisfaction = 0;
  double free_riders_satisfaction = 0;
};

// The device is taken to be as fast as need be. Peaks are of whole seconds.
struct FlashOutcome {
  std::uint64_t size = 0;
  std::uint64_t written_bytes = 0;
  std::uint64_t carried_bytes = 0;
  std::uint64_t unread_bytes = 0;  // Written, and not read by the time it left or the trace ended.
  std::uint64_t read_bytes = 0;
  std::uint64_t peak_read_bytes_per_second = 0;
  std::uint64_t peak_write_bytes_per_second = 0;
  double drive_writes_per_day = 0;
};

// Refused requests count only in the blocking rate.
struct Outcome {
  std::uint64_t requests = 0;
  std::uint64_t request_hits = 0;
  std::uint64_t slot_accesses = 0;
  std::uint64_t sent_bytes = 0;
  std::uint64_t origin_bytes = 0;  // With read-ahead and filling, whether they were used or not.
  std::uint64_t read_ahead_bytes = 0;
  std::uint64_t wasted_bytes = 0;  // Read ahead, and not read.
  std::uint64_t filled_bytes = 0;
  std::uint64_t filled_used_bytes = 0;
  // The 95th percentile of five-minute rates. With no cache, the origin's would be that of the bytes sent.
  std::uint64_t p95_origin_bits_per_second = 0;
  std::uint64_t p95_sent_bits_per_second = 0;
  // A request that goes to the origin holds a stream until its client's next one.
  double mean_origin_streams = 0;
  std::uint64_t peak_origin_streams = 0;
  std::uint64_t viewers = 0;  // Admitted or refused; 0 without a budget.
  std::uint64_t refused_viewers = 0;
  FlashOutcome flash;
  ClusterOutcome cluster;

  // One less the origin's bytes over those sent. It is negative if the cache costs transit.
  [[nodiscard]] double transit_saved_ratio() const;
  // The same, but never below 0.
  [[nodiscard]] double byte_hit_ratio() const;
  [[nodiscard]] double request_hit_ratio() const;
  [[nodiscard]] double blocking_rate() const;
};

// The daemon's policies, and `belady`.
std::vector<std::string_view> policy_names();

// `progress` is called now and then with the share done, from 0 to 1. Throws std::invalid_argument for an
// unknown policy, or a trace of more slot accesses than can be replayed.
Outcome replay(const Trace& trace, const Setup& setup, const std::function<void(double)>& progress = nullptr);

}  // namespace ringcast::sim
