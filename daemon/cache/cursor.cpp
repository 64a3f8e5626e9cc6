#include "daemon/cache/cursor.h"

namespace ringcast {

const storage::Slot* Cursor::pinned(std::uint64_t index) const {
  const auto found = ahead_.find(index);
  return found == ahead_.end() ? nullptr : found->second.slot.get();
}

Pin Cursor::take(const Body& body, Pin held) {
  if (auto pinned = ahead_.extract(index_)) return std::move(pinned.mapped());
  const auto found = body.slots.find(index_);
  if (found == body.slots.end()) return {};
  return held.slot == found->second ? std::move(held) : Pin{found->second, found->second->complete()};
}

void Cursor::pin_present(const Body& body) {
  const std::uint64_t limit = end_of_reach();
  for (auto place = body.slots.upper_bound(index_); place != body.slots.end() && place->first < limit;
       ++place)
    ahead_.try_emplace(place->first, Pin{place->second, place->second->complete()});
}

Cursor::Pins Cursor::let_go() {
  pins_nothing_ = true;
  return std::exchange(ahead_, {});
}

void Cursor::await(net::Loop& loop) {
  if (!signal_) signal_ = net::Signal::make(loop);
  is_waiting_ = true;
  if (!spare_) spare_ = Pins{{0, Pin{}}}.extract(0);
}

void Cursor::offer(std::uint64_t index, const storage::SlotPtr& slot, std::uint64_t most_behind) {
  const bool is_awaited = is_waiting_ && index == index_;
  if ((pins_nothing_ && !is_awaited) || index < index_ || index >= end_of_reach()) return;
  if (spare_ && !ahead_.contains(index)) {
    spare_.key() = index;
    spare_.mapped().slot = slot;
    ahead_.insert(ahead_.end(), std::exchange(spare_, {}));
  } else {
    ahead_.try_emplace(index, Pin{slot});
  }
  if (ahead_.size() > most_behind) let_go();
}

}  // namespace ringcast
