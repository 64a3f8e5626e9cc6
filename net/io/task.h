// The coroutine type. It is not Asio's, so that the request flow compiles without Asio's headers, and so that
// a call which finishes without waiting, as a hit does, costs neither an allocation nor a trip through the
// loop.
#pragma once

#include <coroutine>
#include <exception>
#include <optional>
#include <utility>

namespace ringcast::net {

namespace detail {

struct PromiseBase {
  // Frames are recycled within a thread.
  static void* operator new(
      std::size_t bytes);  // NOLINT(misc-new-delete-overloads): the sized form pairs with it.
  static void operator delete(void* frame, std::size_t bytes) noexcept;

  struct ResumeCaller : std::suspend_always {
    template <typename Promise>
    std::coroutine_handle<> await_suspend(std::coroutine_handle<Promise> self) noexcept {
      return self.promise().caller;
    }
  };

  std::suspend_always initial_suspend() noexcept { return {}; }
  ResumeCaller final_suspend() noexcept { return {}; }
  void unhandled_exception() { exception = std::current_exception(); }

  std::coroutine_handle<> caller = std::noop_coroutine();
  std::exception_ptr exception;
};

template <typename T>
struct Outcome {
  void return_value(T result) { value.emplace(std::move(result)); }
  T take() { return std::move(*value); }  // NOLINT(bugprone-unchecked-optional-access): the task is done.
  std::optional<T> value;
};

template <>
struct Outcome<void> {
  void return_void() {}
  void take() {}
};

}  // namespace detail

// Starts when awaited, and stays on its thread. Reference arguments must outlive the await.
template <typename T = void>
class [[nodiscard]] Task {
 public:
  struct promise_type : detail::PromiseBase, detail::Outcome<T> {
    Task get_return_object() { return Task(std::coroutine_handle<promise_type>::from_promise(*this)); }
  };

  Task(Task&& other) noexcept : handle_(std::exchange(other.handle_, {})) {}
  Task& operator=(Task&&) = delete;
  ~Task() {
    if (handle_) handle_.destroy();
  }

  // Running the task here, as a plain call, keeps a loop of tasks that never wait from growing the stack.
  bool await_ready() {
    handle_.resume();
    return handle_.done();
  }
  void await_suspend(std::coroutine_handle<> caller) noexcept { handle_.promise().caller = caller; }
  T await_resume() {
    if (handle_.promise().exception) std::rethrow_exception(handle_.promise().exception);
    return handle_.promise().take();
  }

 private:
  explicit Task(std::coroutine_handle<promise_type> handle) : handle_(handle) {}

  std::coroutine_handle<promise_type> handle_;
};

// Runs a task up to its first wait, and leaves it to finish by itself. An exception ends only that task.
void spawn(Task<> task);

}  // namespace ringcast::net
