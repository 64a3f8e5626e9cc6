#include "net/io/waiters.h"

#include <algorithm>
#include <boost/intrusive/list.hpp>
#include <utility>

namespace ringcast::net {

// Only its loop's thread uses it.
class Waiters::Queue : public std::enable_shared_from_this<Queue> {
 public:
  explicit Queue(Loop& loop) : loop_(loop) {}

  void add(Waiter& waiter) {
    if (!waiter.is_linked()) waiting_.push_back(waiter);
  }
  void wake() {
    due_.splice(due_.end(), waiting_);
    if (!is_batch_posted_) notify_batch();
  }

 private:
  using List = boost::intrusive::list<Waiter, boost::intrusive::constant_time_size<false>>;

  void notify_batch() {
    for (std::size_t count = 0; count < kBatch && !due_.empty(); ++count) {
      Signal& signal = *due_.front().signal_;
      due_.pop_front();
      signal.notify_on_loop();
    }
    is_batch_posted_ = !due_.empty();
    if (is_batch_posted_) loop_.post([self = shared_from_this()] { self->notify_batch(); });
  }

  Loop& loop_;
  List waiting_;
  List due_;  // Apart, so that those who wait again are not woken again by the same news.
  bool is_batch_posted_ = false;
};

void Waiters::add(Waiter& waiter, Loop& loop, Signal& signal) {
  auto own = std::ranges::find(loops_, &loop, &OfLoop::loop);
  if (own == loops_.end()) own = loops_.insert(own, {&loop, std::make_shared<Queue>(loop)});
  waiter.signal_ = &signal;
  own->queue->add(waiter);
  own->has_new_waiters = true;
}

void Waiters::wake() {
  for (OfLoop& each : loops_) {
    if (std::exchange(each.has_new_waiters, false)) each.loop->post([queue = each.queue] { queue->wake(); });
  }
}

}  // namespace ringcast::net
