// The part of a reader that fills see: the slot that it is at, and the slots ahead that it holds in RAM.
#pragma once

#include <map>

#include "daemon/cache/body.h"
#include "net/io/loop.h"

namespace ringcast {

struct Pin {
  storage::SlotPtr slot;
  bool was_in_ram = false;
};

// Guarded by the object's lock. Only its reader moves it, so that may call index() without.
class Cursor {
 public:
  using Pins = std::map<std::uint64_t, Pin>;

  // It pins at most `reach` slots, the one that it is at included, and none from `end` on.
  Cursor(std::uint64_t index, std::uint64_t end, std::uint64_t reach)
      : index_(index), end_(end), reach_(reach) {}

  [[nodiscard]] std::uint64_t index() const { return index_; }
  [[nodiscard]] std::uint64_t end() const { return end_; }
  [[nodiscard]] std::uint64_t end_of_reach() const { return index_ + std::min(reach_, end_ - index_); }
  // Null if it isn't pinned.
  [[nodiscard]] const storage::Slot* pinned(std::uint64_t index) const;

  // For its reader.
  void move_to(std::uint64_t index) { index_ = index; }
  // The slot that it is at, from its pins or from the body. `held` is the one that the reader has now.
  Pin take(const Body& body, Pin held);
  void pin_present(const Body& body);
  // It pins no more until resume_pinning(). The caller drops the result once it has released the lock.
  Pins let_go();
  void resume_pinning() { pins_nothing_ = false; }
  // Bracket a wait for its fills, which notify the signal.
  void await(net::Loop& loop);
  void stop_waiting() { is_waiting_ = false; }
  net::Signal& signal() { return *signal_; }

  // For fills. A cursor that would then be more than `most_behind` slots behind lets go of them all.
  void offer(std::uint64_t index, const storage::SlotPtr& slot, std::uint64_t most_behind);

 private:
  std::uint64_t index_;
  const std::uint64_t end_;
  const std::uint64_t reach_;
  Pins ahead_;
  Pins::node_type spare_;  // So that a fill, which offers a slot to every cursor, need not allocate for each.
  net::SignalPtr signal_;
  bool is_waiting_ = false;
  bool pins_nothing_ = false;
};

}  // namespace ringcast
