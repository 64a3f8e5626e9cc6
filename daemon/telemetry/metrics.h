// The table of metrics, which produces both /metrics and the reference page.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "daemon/telemetry/counters.h"
#include "storage/volume/flash_store.h"

namespace ringcast {

struct SiblingSnapshot {
  std::string address;
  std::uint64_t is_up = 0;
  std::uint64_t received_bytes = 0;
  std::uint64_t sent_bytes = 0;
  std::uint64_t false_hits = 0;
  std::uint64_t failures = 0;
  std::uint64_t refused_digests = 0;
  std::uint64_t claimed_slots = 0;
  std::uint64_t placed_bytes = 0;
  std::uint64_t guest_bytes = 0;
  double reputation = 0;
};

struct ReloadState {
  std::uint64_t succeeded = 0;
  std::uint64_t failed = 0;
  std::string error;  // Of the latest, in lines; empty if it succeeded.
  std::vector<std::string> needs_restart;
};

struct Snapshot {
  ReloadState reloads;
  std::vector<SiblingSnapshot> siblings;
  std::vector<const Counters*> loops;
  storage::RamStore::Usage ram;
  storage::FlashStore::Usage flash;
  std::array<std::uint64_t, kReadAheadFateNames.size()> read_ahead_bytes{};
  std::uint64_t admitted_viewers = 0;
  std::uint64_t refused_viewers = 0;
  std::uint64_t playing_viewers = 0;
  std::uint64_t objects = 0;
  std::uint64_t broadcasts = 0;
  std::uint64_t queued_titles = 0;
  std::uint64_t client_connections = 0;
  std::uint64_t origin_connections = 0;
  std::uint64_t dropped_log_batches = 0;
  std::uint64_t failing_credentials = 0;

  // `pick` chooses one Counter of a loop's.
  template <typename Pick>
  [[nodiscard]] std::uint64_t sum(Pick pick) const {
    std::uint64_t total = 0;
    for (const Counters* counters : loops) total += pick(*counters).value();
    return total;
  }
  [[nodiscard]] std::uint64_t origin_bytes() const { return sum(std::mem_fn(&Counters::origin_bytes)); }
  [[nodiscard]] std::uint64_t sent_bytes() const {
    std::uint64_t total = 0;
    for (const Counters* counters : loops) {
      for (const Counter& source : counters->sent_bytes.counters) total += source.value();
    }
    return total;
  }
};

// In Prometheus's text format.
std::string render_metrics(const Snapshot& snapshot);
// The text of docs/metrics.md.
std::string metrics_page();

}  // namespace ringcast
