// An event loop, and the ways to wait on it for something other than a socket.
#pragma once

#include <chrono>
#include <coroutine>
#include <functional>
#include <memory>

#include "core/base/time.h"
#include "net/io/error.h"
#include "net/io/task.h"

namespace ringcast::net {

inline Instant now() { return std::chrono::steady_clock::now(); }
inline Date date_now() { return std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now()); }
inline Moment this_moment() { return {now(), date_now()}; }
inline constexpr Instant kNever = Instant::max();
// Work on fewer bytes than this is over sooner than a wait for Loop::bulk_turn().
inline constexpr std::size_t kSmallestBulkBytes = 32768;

// One thread runs it. Only post() and Signal::notify() may be called from others.
class Loop {
 public:
  struct Impl;

  Loop();
  ~Loop();

  // Returns after shut_down(), once every task has ended.
  void run();
  void post(std::function<void()> work);
  // Ends every wait, now and later, with Error::cancelled.
  void shut_down();
  [[nodiscard]] bool shutting_down() const;

  // Lets other tasks have their turn.
  auto yield() {
    struct Awaiter : std::suspend_always {
      Loop* loop;
      void await_suspend(std::coroutine_handle<> task) const { loop->post(task); }
    };
    return Awaiter{{}, this};
  }
  // A step that uses the bytes of the step before goes first, while the processor's cache still has them.
  enum class Bulk : std::uint8_t { begins, continues };
  // Waits for a turn at one step of bulk work. While other tasks keep the loop busy, steps get a third of its
  // time, so that a burst of them delays those tasks by half at most.
  auto bulk_turn(Bulk kind) {
    struct Awaiter : std::suspend_always {
      Loop* loop;
      Bulk kind;
      void await_suspend(std::coroutine_handle<> task) const { loop->queue_bulk(task, kind); }
    };
    return Awaiter{{}, this, kind};
  }
  // False if the loop shut down first.
  Task<bool> sleep(Duration duration);

  Impl& impl() { return *impl_; }

 private:
  void queue_bulk(std::coroutine_handle<> task, Bulk kind);
  void run_bulk();

  std::unique_ptr<Impl> impl_;
};

// Wakes one task from any thread. A notification that finds nobody waiting ends the next wait, so a waiter
// checks its condition again each time it wakes.
class Signal {
 public:
  static std::shared_ptr<Signal> make(Loop& loop);
  virtual ~Signal() = default;

  virtual void notify() = 0;
  // The same from its loop's own thread, which saves a turn. The task still resumes only after this returns.
  virtual void notify_on_loop() = 0;
  // Error::none, timeout or cancelled.
  virtual Task<Error> wait(Instant deadline) = 0;
};

using SignalPtr = std::shared_ptr<Signal>;

}  // namespace ringcast::net
