// The budget for read-ahead, and the record of whether it is being used.
#pragma once

#include <array>
#include <atomic>
#include <deque>
#include <mutex>
#include <variant>

#include "config/config.h"
#include "core/base/guards.h"
#include "core/ring/read_ahead.h"
#include "daemon/telemetry/labels.h"
#include "storage/ram/slot.h"

namespace ringcast {

// Thread-safe.
class ReadAheadLedger {
 public:
  struct Grant {
    std::shared_ptr<storage::ReadAheadWatcher> watcher;  // For the slots.
    SharedPermit permit;                                 // To hold while the fetch is under way.
  };

  struct Wish {
    std::uint64_t adviser = 0;  // A hash of whatever named the bytes. Each is backed off from apart.
    std::uint64_t viewer = 0;
    double chance = 0;
    std::uint64_t bytes = 0;
  };

  explicit ReadAheadLedger(const config::Config& config);

  void set_budget(const config::Config& config);
  // All that has been sent to viewers so far.
  void count_sent(std::uint64_t total_bytes);
  // A grant, or why there is none.
  std::variant<Grant, ReadAheadStart> ask(const Wish& wish, Instant now);
  [[nodiscard]] std::array<std::uint64_t, kReadAheadFateNames.size()> bytes() const {
    return {bytes_[0], bytes_[1], bytes_[2]};
  }

 private:
  struct Receipt;
  using ReceiptPtr = std::shared_ptr<Receipt>;

  bool is_within_rate(Instant now);
  static void judge(const ReceiptPtr& receipt);

  std::array<std::atomic<std::uint64_t>, kReadAheadFateNames.size()> bytes_{};
  std::atomic<std::uint64_t> fills_ = 0;

  std::mutex mutex_;
  std::uint64_t max_fills_ = 0;
  double bytes_per_second_ = 0;
  std::vector<ring::BackOff> back_offs_;
  ring::WasteBudget waste_;
  std::uint64_t sent_bytes_ = 0;
  std::deque<ReceiptPtr> recent_;
  // Each viewer's latest few, which leaves room for audio beside video.
  std::vector<std::array<ReceiptPtr, 3>> by_viewer_;
  double credit_bytes_ = 0;
  std::uint64_t charged_bytes_ = 0;
  Instant credited_at_;
};

}  // namespace ringcast
