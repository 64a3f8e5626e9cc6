// One transfer into the cache, as its writer and its readers share it. It has its own life, apart from the
// request that began it.
//
//   asking ──confirm()──▶ answered ──end()──▶ ended
//
// It writes consecutive slots of one object. It runs a window ahead of its furthest cursor, pauses only
// between slots, and stops where it would pause with no cursor left.
#pragma once

#include <map>
#include <memory>

#include "daemon/cache/cursor.h"
#include "daemon/cache/grid.h"
#include "daemon/cache/object.h"
#include "net/io/waiters.h"

namespace ringcast {

// How a fill ended, as its readers learn it.
struct FillEnd {
  enum class Kind : std::uint8_t {
    done,     // Nothing more is wanted of it.
    broken,   // The source could not be reached, or broke off.
    refused,  // The source answered, but not with these bytes.
    changed,  // The object has been replaced at the origin.
    no_room,  // All of RAM is pinned.
    lost,     // Flash failed to give bytes that can come from nowhere else.
  };
  Kind kind = Kind::done;
  net::Error error = net::Error::none;
};

// Guarded by the object's lock. Only the writer changes what it is writing, so that may call next_index(),
// slot() and remaining() without.
class Fill : public std::enable_shared_from_this<Fill> {
 public:
  enum class Plan : std::uint8_t { origin, flash_first, only_flash };
  enum class Reach : std::uint8_t {
    one_gap,    // It stops at a slot that is present.
    every_gap,  // It passes over those, since its source can only send in order.
  };
  enum class Step : std::uint8_t { write, pause, stop };
  struct Follower {
    Cursor* cursor;
    net::Waiter waiter{};
  };
  using Followers = std::multimap<std::uint64_t, Follower>;  // By the slot that each was last seen at.
  using Seat = Followers::iterator;

  struct Terms {
    Grid grid;
    http::ByteRange range;  // Whole slots of the grid.
    storage::Purpose purpose;
    Plan plan = Plan::origin;
    Reach reach = Reach::one_gap;
    std::uint64_t onward_end =
        0;  // Where its reader's range ends, if that has more gaps for the origin to fill.
  };

  Fill(net::Loop& loop, ObjectRef object, Terms terms);

  [[nodiscard]] Object& object() const { return *object_; }
  [[nodiscard]] const storage::Purpose& purpose() const { return purpose_; }
  [[nodiscard]] const Grid& grid() const { return grid_; }
  [[nodiscard]] Plan plan() const { return plan_; }
  [[nodiscard]] std::uint64_t onward_end() const { return onward_end_; }
  [[nodiscard]] std::uint64_t next_index() const { return next_index_; }
  [[nodiscard]] std::uint64_t end_index() const;
  // The slot before next_index(), while it is incomplete.
  [[nodiscard]] const storage::SlotPtr& slot() const { return slot_; }
  [[nodiscard]] http::ByteRange remaining() const;
  [[nodiscard]] bool is_asking() const { return stage_ == Stage::asking; }
  [[nodiscard]] bool uses_origin() const { return uses_origin_; }
  [[nodiscard]] bool has_readers() const { return !followers_.empty(); }
  [[nodiscard]] std::optional<FillEnd> ending() const {
    return stage_ == Stage::ended ? std::optional(ending_) : std::nullopt;
  }
  // Whether it is writing that slot or soon will be, or with `however_far` ever will.
  [[nodiscard]] bool will_write(std::uint64_t index, bool however_far) const;

  // For readers, each on its own loop.
  Seat join(Cursor& cursor);
  void leave(Seat seat);
  // Call after the cursor has moved.
  void follow(Seat& seat);
  // The cursor's signal is notified when there is news.
  void await(Seat seat, net::Loop& loop) {
    waiters_.add(seat->second.waiter, loop, seat->second.cursor->signal());
  }

  // For the writer. After Step::pause, demand_grew() is notified when that may have changed.
  Step next_step(const Body& body);
  net::Signal& demand_grew() { return *demand_grew_; }
  // The origin or a sibling has answered with this version. With Reach::every_gap, it sends the whole object.
  void confirm(Body& body, Reach reach);
  void write_unasked(std::uint64_t end);
  void end_before(std::uint64_t index);
  // False if another fill has taken its place.
  bool begin_slot(Body& body, const storage::SlotPtr& slot);
  // True if the bytes complete the slot.
  bool publish(std::size_t bytes);
  // As those two, for a complete slot from flash.
  bool adopt(Body& body, const storage::SlotPtr& slot);
  // The object ends here. `last`, if given, stands in for the slot that is being written.
  void end_object(Body& body, const storage::SlotPtr& last);
  // The caller drops the result, a slot that was left incomplete, once it has released the lock.
  storage::SlotPtr end(Body& body, FillEnd ending);

 private:
  enum class Stage : std::uint8_t { asking, answered, ended };

  [[nodiscard]] std::uint64_t window_slots() const;
  [[nodiscard]] std::uint64_t most_behind() const;
  void raise_demand(std::uint64_t index);
  void set_answered();

  const ObjectRef object_;
  const Grid grid_;
  const storage::Purpose purpose_;
  const Plan plan_;
  const std::uint64_t onward_end_;
  const net::SignalPtr demand_grew_;

  Stage stage_ = Stage::asking;
  FillEnd ending_;
  Reach reach_;
  bool uses_origin_;
  bool is_paused_ = false;
  std::uint64_t next_index_;
  std::uint64_t end_;
  storage::SlotPtr slot_;
  std::uint64_t demand_;             // The slot that its furthest cursor is at.
  std::uint64_t unasked_until_ = 0;  // The slots before this one are written whatever the demand.
  Followers followers_;
  net::Waiters waiters_;
};

}  // namespace ringcast
