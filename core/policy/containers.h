// Collections of small ids that several policies share.
#pragma once

#include <cstdint>
#include <list>
#include <set>
#include <tuple>
#include <vector>

#include "core/policy/policy.h"

namespace ringcast::policy {

// First in, first out, with removal from anywhere.
class IdQueue {
 public:
  void push(std::uint32_t id) { grown(places_, id) = order_.insert(order_.end(), id); }
  void erase(std::uint32_t id) { order_.erase(places_[id]); }
  void move_to_back(std::uint32_t id) { order_.splice(order_.end(), order_, places_[id]); }
  void move_to_front(std::uint32_t id) { order_.splice(order_.begin(), order_, places_[id]); }
  [[nodiscard]] std::uint32_t front() const { return order_.front(); }
  [[nodiscard]] std::uint32_t back() const { return order_.back(); }
  [[nodiscard]] bool empty() const { return order_.empty(); }

 private:
  std::list<std::uint32_t> order_;
  std::vector<std::list<std::uint32_t>::iterator> places_;
};

// Lowest score first. Of equals, the one whose score was set longest ago.
class Ranking {
 public:
  void set(std::uint32_t id, double score) {
    erase(id);
    grown(places_, id) = order_.emplace(score, ++changes_, id).first;
  }
  void erase(std::uint32_t id) {
    if (contains(id)) order_.erase(std::exchange(places_[id], {}));
  }
  [[nodiscard]] bool contains(std::uint32_t id) const {
    return id < places_.size() && places_[id] != Place{};
  }
  // 0 for an id that isn't ranked.
  [[nodiscard]] double score(std::uint32_t id) const { return contains(id) ? std::get<0>(*places_[id]) : 0; }
  [[nodiscard]] std::uint32_t lowest() const { return std::get<2>(*order_.begin()); }
  [[nodiscard]] std::uint32_t highest() const { return std::get<2>(*order_.rbegin()); }
  [[nodiscard]] std::size_t size() const { return order_.size(); }

 private:
  using Order = std::set<std::tuple<double, std::uint64_t, std::uint32_t>>;
  using Place = Order::const_iterator;

  Order order_;
  std::vector<Place> places_;
  std::uint64_t changes_ = 0;
};

// In no order, for drawing at random.
class IdBag {
 public:
  void add(std::uint32_t id) {
    grown(places_, id) = static_cast<std::uint32_t>(ids_.size());
    ids_.push_back(id);
  }
  void erase(std::uint32_t id) {
    places_[ids_.back()] = places_[id];
    ids_[places_[id]] = ids_.back();
    ids_.pop_back();
  }
  [[nodiscard]] std::uint32_t operator[](std::size_t place) const { return ids_[place]; }
  [[nodiscard]] std::size_t size() const { return ids_.size(); }

 private:
  std::vector<std::uint32_t> ids_;
  std::vector<std::uint32_t> places_;
};

// Each rendition's slots, in order of position.
class Timelines {
 public:
  using Timeline = std::set<std::pair<std::int64_t, SlotId>>;

  void add(SlotId id, const Slot& slot) { grown(timelines_, slot.rendition->id).emplace(slot.position, id); }
  void erase(SlotId id, const Slot& slot) { timelines_[slot.rendition->id].erase({slot.position, id}); }
  // Of a rendition that has slots.
  [[nodiscard]] const Timeline& operator[](std::uint32_t rendition) const { return timelines_[rendition]; }
  [[nodiscard]] SlotId last_of(std::uint32_t rendition) const {
    return timelines_[rendition].rbegin()->second;
  }

 private:
  std::vector<Timeline> timelines_;
};

}  // namespace ringcast::policy
