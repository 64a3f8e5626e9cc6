// The titles that viewers have just begun or finished, on their way from the event loops to the filler.
#pragma once

#include <mutex>
#include <utility>
#include <vector>

#include "daemon/site/subject.h"

namespace ringcast {

// Thread-safe. It is a sample, so what comes while it is busy or full is dropped.
class StartLog {
 public:
  struct Start {
    std::string key;                        // Of a manifest or a file, or else of a title's last segment.
    std::optional<ClientUrl> client_url{};  // Nothing for a finish.
    std::uint64_t viewer = 0;
    std::int64_t layer = 0;
  };

  void add(Start start) {
    const std::unique_lock lock(mutex_, std::try_to_lock);
    if (lock && starts_.size() < kMaxStarts) starts_.push_back(std::move(start));
  }
  std::vector<Start> take() {
    const std::lock_guard lock(mutex_);
    return std::exchange(starts_, {});
  }

 private:
  static constexpr std::size_t kMaxStarts = 4096;

  std::mutex mutex_;
  std::vector<Start> starts_;
};

}  // namespace ringcast
