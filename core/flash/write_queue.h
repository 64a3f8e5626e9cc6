// The slots in RAM that one drive is to write, from when it takes them until their writes have ended.
#pragma once

#include <array>
#include <boost/unordered/unordered_flat_map.hpp>
#include <list>

#include "core/flash/stored_slot.h"

namespace ringcast::flash {

// RAM's name for a slot, which is never 0.
using Ticket = std::uint64_t;

// Not thread-safe.
class WriteQueue {
 public:
  enum class Stage : std::uint8_t {
    victim,  // Written first, since its room in RAM is wanted.
    early,   // Written only while the drive has room for everything.
    writing,
  };
  struct Item {
    StoredSlot slot;
    Ticket ticket = 0;
    Stage stage = Stage::victim;
  };

  // Null if it isn't here.
  [[nodiscard]] const Item* find(std::uint64_t key) const {
    const auto found = by_key_.find(key);
    return found == by_key_.end() ? nullptr : &*found->second;
  }
  // Null if there is none.
  [[nodiscard]] const Item* first(Stage stage) const {
    const std::list<Item>& items = lanes_[static_cast<std::size_t>(stage)].items;
    return items.empty() ? nullptr : &items.front();
  }
  [[nodiscard]] std::uint64_t bytes(Stage stage) const {
    return lanes_[static_cast<std::size_t>(stage)].bytes;
  }
  [[nodiscard]] std::size_t size() const { return by_key_.size(); }

  // It goes last in its stage, in place of any with its key.
  void put(Item item) {
    erase(item.slot.key);
    Lane& lane = lanes_[static_cast<std::size_t>(item.stage)];
    by_key_[item.slot.key] = lane.items.insert(lane.items.end(), item);
    lane.bytes += item.slot.bytes;
  }
  void erase(std::uint64_t key) {
    const auto found = by_key_.find(key);
    if (found == by_key_.end()) return;
    Lane& lane = lanes_[static_cast<std::size_t>(found->second->stage)];
    lane.bytes -= found->second->slot.bytes;
    lane.items.erase(found->second);
    by_key_.erase(found);
  }

 private:
  struct Lane {
    std::list<Item> items;
    std::uint64_t bytes = 0;
  };

  std::array<Lane, 3> lanes_;
  boost::unordered_flat_map<std::uint64_t, std::list<Item>::iterator> by_key_;
};

}  // namespace ringcast::flash
