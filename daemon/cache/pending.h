// A request to the origin whose response has not begun. Other requests for the same object wait on it.
#pragma once

#include <mutex>
#include <optional>
#include <string>

#include "daemon/cache/object.h"
#include "net/io/waiters.h"

namespace ringcast {

// With neither an object nor an error, the response was not stored, and each waiter fetches its own.
struct Answer {
  ObjectRef object{};
  MetadataPtr metadata{};
  unsigned origin_status = 0;
  net::Error error = net::Error::none;
  // Without an object, it says nothing of what a waiter would get: no viewer led it, or it began a broadcast.
  bool is_inconclusive = false;
};

// Who may wait for one fetch. Those that go to another shard are kept apart, or two nodes that each asked the
// other for a stretch of one file would wait for each other. So are those that only ask for the length.
enum class CollapseGroup : std::uint8_t { none, here, at_owner, for_length };

// Thread-safe.
class Pending {
 public:
  Pending(std::string key, std::string variant, CollapseGroup group)
      : key_(std::move(key)), variant_(std::move(variant)), group_(group) {}

  [[nodiscard]] const std::string& key() const { return key_; }

  // False if it has its answer already.
  bool add_waiter(net::Waiter& waiter, net::Loop& loop, net::Signal& signal) {
    const std::lock_guard lock(mutex_);
    if (!answer_) waiters_.add(waiter, loop, signal);
    return !answer_;
  }
  [[nodiscard]] std::optional<Answer> answer() const {
    const std::lock_guard lock(mutex_);
    return answer_;
  }

 private:
  friend class Index;

  void announce(const Answer& answer) {
    const std::lock_guard lock(mutex_);
    if (answer_) return;
    answer_ = answer;
    waiters_.wake();
  }

  const std::string key_;
  const std::string variant_;
  const CollapseGroup group_;

  mutable std::mutex mutex_;
  net::Waiters waiters_;
  std::optional<Answer> answer_;
};

using PendingPtr = std::shared_ptr<Pending>;

}  // namespace ringcast
