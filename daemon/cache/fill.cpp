#include "daemon/cache/fill.h"

#include "daemon/cache/cache.h"

namespace ringcast {

Fill::Fill(net::Loop& loop, ObjectRef object, Terms terms)
    : object_(std::move(object)),
      grid_(terms.grid),
      purpose_(std::move(terms.purpose)),
      plan_(terms.plan),
      onward_end_(terms.onward_end),
      demand_grew_(net::Signal::make(loop)),
      reach_(terms.reach),
      uses_origin_(plan_ == Plan::origin),
      next_index_(grid_.index_of(terms.range.begin)),
      end_(terms.range.end),
      demand_(next_index_) {}

std::uint64_t Fill::end_index() const { return grid_.end_index(end_); }

http::ByteRange Fill::remaining() const {
  const std::uint64_t position =
      slot_ ? grid_.start_of(next_index_ - 1) + slot_->size() : grid_.start_of(next_index_);
  return {std::min(position, end_), end_};
}

bool Fill::will_write(std::uint64_t index, bool however_far) const {
  if (slot_ && index + 1 == next_index_) return true;
  if (index < next_index_ || index >= end_index()) return false;
  return however_far || reach_ == Reach::every_gap || index <= next_index_ + object_->cache().window_slots;
}

// A fill that a reader begins for a distant gap waits for that reader to come near.
Fill::Seat Fill::join(Cursor& cursor) {
  if (stage_ == Stage::asking && followers_.empty()) demand_ = cursor.index();
  raise_demand(cursor.index());
  return followers_.emplace(cursor.index(), Follower{&cursor});
}

// A fill that is paused is woken, to find that nobody wants it.
void Fill::leave(Seat seat) {
  const bool was_furthest = seat->second.cursor->index() >= demand_;
  followers_.erase(seat);
  if (was_furthest && demand_ > next_index_)
    demand_ = std::max(next_index_, followers_.empty() ? 0 : followers_.rbegin()->first);
  if (followers_.empty()) raise_demand(0);
}

// The node is kept, and with it the waiter's address.
void Fill::follow(Seat& seat) {
  const std::uint64_t index = seat->second.cursor->index();
  if (index != seat->first) {
    auto node = followers_.extract(seat);
    node.key() = index;
    seat = followers_.insert(std::move(node));
  }
  raise_demand(index);
}

void Fill::raise_demand(std::uint64_t index) {
  demand_ = std::max(demand_, index);
  if (std::exchange(is_paused_, false)) demand_grew_->notify();
}

// Nothing that an endless object reads early is kept for anyone else.
std::uint64_t Fill::window_slots() const {
  return object_->extent().is_endless() ? 1 : object_->cache().window_slots;
}

// A stream of unknown length goes at its fastest reader's pace, so a slow one would pin more and more of it.
std::uint64_t Fill::most_behind() const {
  const Cache& cache = object_->cache();
  if (!object_->length() && cache.ram.strained()) return cache.window_slots + 2;
  if (object_->extent().is_endless()) return 2 * cache.window_slots + 2;
  return cache.slots_for(cache.whole_object_limit) + 1;
}

void Fill::set_answered() {
  stage_ = Stage::answered;
  waiters_.wake();
}

Fill::Step Fill::next_step(const Body& body) {
  const Cache& cache = object_->cache();
  is_paused_ = false;
  while (reach_ == Reach::every_gap && body.slots.contains(next_index_)) ++next_index_;
  if (next_index_ >= end_index() || body.slots.contains(next_index_)) return Step::stop;
  const bool is_near = next_index_ <= demand_ + window_slots() || next_index_ < unasked_until_;
  if (next_index_ <= demand_ || (is_near && !cache.ram.strained())) return Step::write;
  object_->stop_arriving();
  if (followers_.empty()) return Step::stop;
  is_paused_ = true;
  // No response should wait to begin on a fill that waits for it.
  if (stage_ == Stage::asking) set_answered();
  return Step::pause;
}

void Fill::confirm(Body& body, Reach reach) {
  uses_origin_ = true;
  body.latest_fill_was_refused = false;
  if (grid_.is_piece()) return set_answered();
  reach_ = reach;
  if (reach == Reach::every_gap) end_ = object_->extent().end();
  if (reach == Reach::every_gap && !slot_) next_index_ = 0;
  set_answered();
}

void Fill::write_unasked(std::uint64_t end) { unasked_until_ = grid_.end_index(end); }

void Fill::end_before(std::uint64_t index) {
  if (grid_.is_piece()) return;
  end_ = std::min(end_, grid_.start_of(std::max(index, next_index_)));
  waiters_.wake();
}

bool Fill::begin_slot(Body& body, const storage::SlotPtr& slot) {
  if (!body.slots.emplace(next_index_, slot).second) return false;
  slot_ = slot;
  const std::uint64_t limit = most_behind();
  const auto past_it = followers_.upper_bound(next_index_);
  for (auto each = followers_.begin(); each != past_it; ++each)
    each->second.cursor->offer(next_index_, slot, limit);
  ++next_index_;
  return true;
}

// The last bytes of a slot appear together with its commit, so that a client which has them and asks again at
// once has a hit.
bool Fill::publish(std::size_t bytes) {
  slot_->publish(bytes);
  const bool is_full = slot_->size() == slot_->capacity();
  if (is_full) std::exchange(slot_, nullptr)->commit();
  waiters_.wake();
  return is_full;
}

// An object that the origin can't make up for is read whole before a response begins.
bool Fill::adopt(Body& body, const storage::SlotPtr& slot) {
  if (!begin_slot(body, slot)) return false;
  slot_.reset();
  object_->joinable() ? set_answered() : waiters_.wake();
  return true;
}

void Fill::end_object(Body& body, const storage::SlotPtr& last) {
  end_ = remaining().begin;
  object_->extent().end_at(end_);
  if (std::exchange(slot_, nullptr)) body.slots.erase(next_index_ - 1);
  if (last) {
    last->commit();
    body.slots.emplace(next_index_ - 1, last);
  }
  waiters_.wake();
}

storage::SlotPtr Fill::end(Body& body, FillEnd ending) {
  if (slot_) body.slots.erase(next_index_ - 1);
  std::erase(body.fills, this);
  if (ending.kind == FillEnd::Kind::refused) body.latest_fill_was_refused = true;
  stage_ = Stage::ended;
  ending_ = ending;
  object_->stop_arriving();
  waiters_.wake();
  return std::move(slot_);
}

}  // namespace ringcast
