// Where fetching and delivery meet: an object's slots in RAM, and the fills that are writing more of them.
//
// The object's lock guards its Body, and with it each Fill and Cursor of that object. A Body is reached only
// through a LockedBody, so a function that is given one knows that the lock is held.
#pragma once

#include <map>
#include <mutex>
#include <vector>

#include "core/media/pieces.h"
#include "storage/ram/slot.h"

namespace ringcast {

class Fill;

struct Body {
  // Null if there is none.
  [[nodiscard]] storage::SlotPtr find(std::uint64_t index) const {
    const auto found = slots.find(index);
    return found == slots.end() ? nullptr : found->second;
  }
  // Whether it has just this many slots, and no piece.
  [[nodiscard]] bool has_all(std::uint64_t count) const {
    return slots.size() == count && (count == 0 || !media::is_piece(slots.rbegin()->first));
  }

  // Complete, or being written by one of the fills. Pieces come last.
  std::map<std::uint64_t, storage::SlotPtr> slots;
  std::vector<Fill*> fills;  // Those that have not ended.
  bool latest_fill_was_refused = false;
};

class LockedBody {
 public:
  LockedBody(std::mutex& mutex, Body& body) : lock_(mutex), body_(body) {}

  Body& operator*() const { return body_; }
  Body* operator->() const { return &body_; }

 private:
  const std::lock_guard<std::mutex> lock_;
  Body& body_;
};

}  // namespace ringcast
