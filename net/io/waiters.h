// Tasks on any loops that wait for the same news, however many they are.
#pragma once

#include <boost/intrusive/list_hook.hpp>
#include <memory>
#include <vector>

#include "net/io/loop.h"

namespace ringcast::net {

// One task's place among Waiters. It belongs to the task's loop, and leaves by being destroyed there, which
// needs no lock.
class Waiter
    : public boost::intrusive::list_base_hook<boost::intrusive::link_mode<boost::intrusive::auto_unlink>> {
  friend class Waiters;
  Signal* signal_ = nullptr;
};

// Its owner guards it with the lock of what is awaited. Waking costs one post for each loop, and each loop
// then notifies its own in the order that they came, a batch at a time.
class Waiters {
 public:
  static constexpr std::size_t kBatch = 128;

  // Call on `loop`. The signal, which must outlive the waiter, is notified once: after the next wake(), or
  // sooner if an earlier one has yet to reach the loop.
  void add(Waiter& waiter, Loop& loop, Signal& signal);
  // From any thread.
  void wake();

 private:
  class Queue;
  struct OfLoop {
    Loop* loop;
    std::shared_ptr<Queue> queue;
    bool has_new_waiters = false;  // Since the last wake().
  };

  std::vector<OfLoop> loops_;
};

}  // namespace ringcast::net
