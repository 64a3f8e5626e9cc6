// A mutex that long work takes in steps. A plain one lets whoever has just had it take it again first.
#pragma once

#include <sched.h>

#include <atomic>
#include <mutex>

namespace ringcast {

class StepMutex {
 public:
  void lock() {
    if (mutex_.try_lock()) return;
    ++waiting_;
    mutex_.lock();
    --waiting_;
  }
  bool try_lock() { return mutex_.try_lock(); }
  void unlock() { mutex_.unlock(); }

  // Takes it after those who are waiting now.
  [[nodiscard]] std::unique_lock<StepMutex> step() {
    for (int turns = 0; waiting_ > 0 && turns < kMaxTurns; ++turns) sched_yield();
    return std::unique_lock(*this);
  }

 private:
  static constexpr int kMaxTurns = 256;

  std::mutex mutex_;
  std::atomic<unsigned> waiting_ = 0;
};

}  // namespace ringcast
