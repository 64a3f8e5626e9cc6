#include <atomic>
#include <boost/asio/post.hpp>

#include "net/io/loop_impl.h"

namespace ringcast::net {
namespace {

// A wait is a timer that a notification cancels. The timer lives in the waiter's frame, so a Signal holds
// nothing of the loop's and any thread may drop the last pointer to it.
class LoopSignal final : public Signal, public std::enable_shared_from_this<LoopSignal> {
 public:
  explicit LoopSignal(Loop::Impl& loop) : loop_(loop) {}

  void notify() override {
    if (notified_.exchange(true)) return;
    asio::post(loop_.context, [self = shared_from_this()] {
      if (self->wait_ != nullptr && self->notified_) self->wait_->cancel();
    });
  }

  void notify_on_loop() override {
    notified_ = true;
    if (wait_ != nullptr) wait_->cancel();
  }

  Task<Error> wait(Instant deadline) override {
    if (!loop_.shutting_down && !notified_) {
      Wait wait(loop_, deadline);
      wait_ = &wait;
      co_await wait;
      wait_ = nullptr;
    }
    if (loop_.shutting_down) co_return Error::cancelled;
    co_return notified_.exchange(false) ? Error::none : Error::timeout;
  }

 private:
  struct Wait final : Waitable, std::suspend_always {
    Wait(Loop::Impl& loop, Instant deadline) : timer(loop.context, deadline) {
      loop.waitables.push_back(*this);
    }
    void cancel() override { timer.cancel(); }
    void await_suspend(std::coroutine_handle<> task) {
      timer.async_wait([task](boost::system::error_code) { task.resume(); });
    }
    Timer timer;
  };

  Loop::Impl& loop_;
  std::atomic<bool> notified_ = false;
  Wait* wait_ = nullptr;
};

}  // namespace

SignalPtr Signal::make(Loop& loop) { return std::make_shared<LoopSignal>(loop.impl()); }

// Making a timer opens the reactor's descriptors now, while there are some to be had.
Loop::Loop() : impl_(std::make_unique<Impl>()) { const Timer timer(impl_->context); }

Loop::~Loop() = default;

// Bulk work interrupts run(), and is not one of its handlers. Polling from inside a handler would finish work
// that Asio has not yet counted, and so stop the loop.
void Loop::run() {
  for (impl_->context.run(); impl_->is_bulk_due; impl_->context.run()) run_bulk();
}

void Loop::post(std::function<void()> work) { asio::post(impl_->context, std::move(work)); }

void Loop::shut_down() {
  impl_->shutting_down = true;
  for (Waitable& waitable : impl_->waitables) waitable.cancel();
  impl_->work.reset();
}

bool Loop::shutting_down() const { return impl_->shutting_down; }

void Loop::queue_bulk(std::coroutine_handle<> task, Bulk kind) {
  kind == Bulk::continues ? impl_->bulk.push_front(task) : impl_->bulk.push_back(task);
  if (!std::exchange(impl_->is_bulk_due, true)) impl_->context.stop();
}

// After each step other tasks have twice its time, or less if they have nothing to do.
void Loop::run_bulk() {
  auto& bulk = impl_->bulk;
  while (!bulk.empty()) {
    const std::coroutine_handle<> task = bulk.front();
    bulk.pop_front();
    const Instant start = now();
    task.resume();
    const Instant end = now();
    impl_->context.restart();
    while (impl_->context.poll_one() > 0 && now() - end < 2 * (end - start)) {
    }
  }
  impl_->is_bulk_due = false;
}

Task<bool> Loop::sleep(Duration duration) {
  const SignalPtr signal = Signal::make(*this);
  const Error error = co_await signal->wait(now() + duration);
  co_return error != Error::cancelled;
}

}  // namespace ringcast::net
