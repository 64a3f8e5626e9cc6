// A task that runs beside its owner's, on the same loop.
#pragma once

#include "core/base/guards.h"
#include "net/io/loop.h"

namespace ringcast::net {

class SideTask {
 public:
  explicit SideTask(Loop& loop) : loop_(loop) {}

  // It begins once the owner waits.
  void start(std::function<Task<>()> make) {
    is_running_ = true;
    loop_.post([this, make = std::move(make)] { spawn(run(make())); });
  }
  [[nodiscard]] bool is_running() const { return is_running_; }

  // Must be awaited before this is destroyed, even at shutdown.
  auto join() {
    struct Awaiter : std::suspend_always {
      SideTask* side;
      [[nodiscard]] bool await_ready() const { return !side->is_running_; }
      void await_suspend(std::coroutine_handle<> owner) const { side->owner_ = owner; }
    };
    return Awaiter{{}, this};
  }

 private:
  Task<> run(Task<> task) {
    const ScopeExit at_end([this] {
      is_running_ = false;
      if (owner_) loop_.post(owner_);
    });
    co_await task;
  }

  Loop& loop_;
  bool is_running_ = false;
  std::coroutine_handle<> owner_;
};

}  // namespace ringcast::net
