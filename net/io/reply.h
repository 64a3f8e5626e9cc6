// An answer that another thread gives to a task, which may have stopped waiting by then.
#pragma once

#include <memory>
#include <mutex>
#include <optional>

#include "net/io/loop.h"

namespace ringcast::net {

template <typename T>
class Reply {
 public:
  explicit Reply(Loop& loop) : state_(std::make_shared<State>(Signal::make(loop))) {}

  // To be called once, from any thread, while the loop exists.
  [[nodiscard]] auto giver() const {
    return [state = state_](T value) {
      const std::lock_guard lock(state->mutex);
      state->value.emplace(std::move(value));
      state->signal->notify();
    };
  }

  // Nothing if the deadline comes first, or the loop shuts down.
  Task<std::optional<T>> wait(Instant deadline) {
    co_await state_->signal->wait(deadline);
    const std::lock_guard lock(state_->mutex);
    co_return std::move(state_->value);
  }

 private:
  struct State {
    explicit State(SignalPtr its_signal) : signal(std::move(its_signal)) {}

    const SignalPtr signal;
    std::mutex mutex;
    std::optional<T> value;
  };

  std::shared_ptr<State> state_;
};

}  // namespace ringcast::net
