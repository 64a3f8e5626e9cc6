#include "daemon/viewers/read_ahead_ledger.h"

namespace ringcast {
namespace {

using namespace std::chrono_literals;

// A slot that is never read may stay in a large cache for days, so backing off can't wait for its eviction. A
// read-ahead is judged after this long, or once its viewer has caused a few more.
constexpr Duration kJudgeAfter = 60s;
constexpr std::size_t kMaxRecent = 16384;
constexpr int kMostJudgedAtOnce = 64;
constexpr std::size_t kViewerBuckets = 8192;
constexpr std::size_t kAdviserBuckets = 16384;

}  // namespace

struct ReadAheadLedger::Receipt final : storage::ReadAheadWatcher {
  Receipt(ReadAheadLedger& its_ledger, ring::BackOff& its_back_off, std::uint64_t its_viewer, Instant now)
      : ledger(its_ledger), back_off(&its_back_off), viewer(its_viewer), begun(now) {}

  void on_fetched(std::size_t bytes) override { count(ReadAheadFate::fetched, bytes); }
  void on_wasted(std::size_t bytes) override { count(ReadAheadFate::wasted, bytes); }
  void on_used(std::size_t bytes) override {
    count(ReadAheadFate::used, bytes);
    used = true;
  }
  void count(ReadAheadFate fate, std::size_t bytes) {
    ledger.bytes_[static_cast<std::size_t>(fate)] += bytes;
  }

  ReadAheadLedger& ledger;
  ring::BackOff* back_off;  // Null once it has been judged.
  const std::uint64_t viewer;
  const Instant begun;
  std::atomic<bool> used = false;
};

ReadAheadLedger::ReadAheadLedger(const config::Config& config)
    : back_offs_(kAdviserBuckets), by_viewer_(kViewerBuckets) {
  set_budget(config);
}

void ReadAheadLedger::set_budget(const config::Config& config) {
  const std::lock_guard lock(mutex_);
  // What was fetched under no limit is no debt.
  if (bytes_per_second_ == 0) charged_bytes_ = bytes()[static_cast<std::size_t>(ReadAheadFate::fetched)];
  max_fills_ = config.max_read_ahead_fills;
  bytes_per_second_ = static_cast<double>(config.max_read_ahead_rate) / 8;
}

void ReadAheadLedger::judge(const ReceiptPtr& receipt) {
  if (receipt && receipt->back_off != nullptr)
    std::exchange(receipt->back_off, nullptr)->count(receipt->used);
}

// Sizes aren't known beforehand, so bytes are charged as they come, and a debt is paid off before more
// begins.
bool ReadAheadLedger::is_within_rate(Instant now) {
  if (bytes_per_second_ == 0) return true;
  const double earned = bytes_per_second_ * std::max(0.0, to_seconds(now - std::exchange(credited_at_, now)));
  const std::uint64_t fetched = bytes()[static_cast<std::size_t>(ReadAheadFate::fetched)];
  credit_bytes_ -= static_cast<double>(fetched - std::exchange(charged_bytes_, fetched));
  credit_bytes_ = std::min(credit_bytes_ + earned, bytes_per_second_);
  return credit_bytes_ > 0;
}

void ReadAheadLedger::count_sent(std::uint64_t total_bytes) {
  const std::lock_guard lock(mutex_);
  waste_.count_sent(total_bytes - std::exchange(sent_bytes_, total_bytes));
}

std::variant<ReadAheadLedger::Grant, ReadAheadStart> ReadAheadLedger::ask(const Wish& wish, Instant now) {
  const auto [adviser, viewer, chance, likely_bytes] = wish;
  const std::lock_guard lock(mutex_);
  for (int judged = 0; judged < kMostJudgedAtOnce && !recent_.empty() &&
                       (recent_.size() >= kMaxRecent || now - recent_.front()->begun > kJudgeAfter);
       ++judged, recent_.pop_front()) {
    // One that is pushed out early has not had its time.
    if (recent_.front()->used || now - recent_.front()->begun > kJudgeAfter) judge(recent_.front());
  }
  if (fills_ >= max_fills_ || !is_within_rate(now)) return ReadAheadStart::over_budget;
  ring::BackOff& back_off = back_offs_[adviser % kAdviserBuckets];
  if (!back_off.allows() || !waste_.allows(chance, likely_bytes)) return ReadAheadStart::backed_off;

  auto& latest = by_viewer_[viewer % kViewerBuckets];
  if (latest.front() && latest.front()->viewer == viewer) judge(latest.front());
  std::shift_left(latest.begin(), latest.end(), 1);
  latest.back() = recent_.emplace_back(std::make_shared<Receipt>(*this, back_off, viewer, now));
  return Grant{latest.back(), std::make_shared<AtomicPermit>(fills_)};
}

}  // namespace ringcast
