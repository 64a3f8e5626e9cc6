// What one event loop counts. Only that loop writes; a scrape reads and sums.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <cstdint>

#include "core/http/freshness.h"
#include "daemon/telemetry/labels.h"
#include "net/server/service.h"
#include "storage/volume/flash_read.h"

namespace ringcast {

// With a single writer, a load and a store do what a locked add would.
class Counter {
 public:
  void add(std::uint64_t amount = 1) { value_.store(value() + amount, std::memory_order_relaxed); }
  [[nodiscard]] std::uint64_t value() const { return value_.load(std::memory_order_relaxed); }

 private:
  std::atomic<std::uint64_t> value_ = 0;
};

template <const auto& Names>
struct LabelledCounter {
  template <typename Label>
  Counter& operator[](Label label) {
    return counters[static_cast<std::size_t>(label)];
  }
  std::array<Counter, Names.size()> counters;
};

struct LatencyHistogram {
  static constexpr auto kBoundsSeconds = std::to_array({0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01,
                                                        0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0});

  void observe(std::chrono::nanoseconds latency) {
    const auto fits = [seconds = to_seconds(latency)](double bound) { return seconds <= bound; };
    buckets[std::ranges::find_if(kBoundsSeconds, fits) - kBoundsSeconds.begin()].add();
    nanoseconds.add(latency.count());
  }

  std::array<Counter, kBoundsSeconds.size() + 1> buckets;
  Counter nanoseconds;
};

struct alignas(64) Counters {
  LabelledCounter<net::kEventNames> connection_events;
  LabelledCounter<kResultNames> requests;
  LabelledCounter<kStatusClassNames> responses;
  LabelledCounter<kSourceNames> sent_bytes;
  Counter zero_copy_bytes;
  LatencyHistogram first_byte;
  Counter waits_begun;
  Counter waits_ended;
  Counter broadcast_joins;
  Counter broadcast_leaves;
  Counter origin_requests;
  Counter origin_bytes;
  Counter followed_redirects;
  Counter tunnelled_bytes;
  Counter sibling_bytes;
  Counter purged_objects;
  Counter warmed_bytes;
  Counter offpeak_bytes;
  LabelledCounter<kPeerResultNames> peer_requests;
  Counter fills_begun;
  LabelledCounter<kFillEndNames> fills;
  LabelledCounter<http::kUnstoredNames> unstored;
  LabelledCounter<kCauseNames> errors;
  LabelledCounter<kManifestResultNames> manifests;
  LabelledCounter<kReadAheadStartNames> read_aheads;
  LabelledCounter<storage::kFlashReadNames> flash_reads;
};

}  // namespace ringcast
