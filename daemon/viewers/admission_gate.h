// Viewer admission for all event loops.
#pragma once

#include <array>
#include <mutex>

#include "config/config.h"
#include "daemon/telemetry/metrics.h"

namespace ringcast {

// Thread-safe.
class AdmissionGate {
 public:
  // One loop's note of the viewers that it has just let in, so that their hits take no lock.
  struct Pass {
    std::uint64_t viewer = 0;
    Instant until;
  };
  using Passes = std::array<Pass, 8192>;

  struct Applicant {
    std::uint64_t viewer;
    std::uint64_t address;  // What the viewer is known by in a request without CMCD.
    std::optional<std::uint64_t> bits_per_second;
  };

  AdmissionGate(const config::Config& config, storage::RamStore& ram);

  void set_limits(const ring::AdmissionLimits& limits);
  bool admit(Passes& passes, const Applicant& applicant, Instant now);
  bool has_room();
  // With the totals so far, several times a second.
  void count_traffic(std::uint64_t sent_bytes, std::uint64_t origin_bytes);
  void report(Snapshot& snapshot);

 private:
  storage::RamStore& ram_;
  std::mutex mutex_;
  double idle_seconds_;
  ring::Admission admission_;
  std::uint64_t sent_bytes_ = 0;
  std::uint64_t origin_bytes_ = 0;
  std::int64_t charged_bytes_ = 0;
};

}  // namespace ringcast
