// What a kept slot belongs to, as the stores see it.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/peer/names.h"
#include "storage/ram/slot.h"

namespace ringcast::storage {

// What the flash index keeps of an object.
struct StoredObject {
  std::uint64_t version = 0;
  std::uint64_t length = 0;
  std::uint64_t slot_size = 0;
  std::string vary;
  std::string variant;
  std::string description;  // The owner's own business.
  std::vector<std::uint64_t>
      pieces{};  // The indexes of those that a drive has, oldest first. The drive keeps it.

  // Objects of one key replace each other unless they agree in their Vary and differ in their variant.
  [[nodiscard]] bool is_beside(const std::string& other_vary, const std::string& other_variant) const {
    return vary == other_vary && variant != other_variant;
  }
  // An empty object has one empty slot.
  [[nodiscard]] std::uint64_t slots() const {
    return length == 0 || slot_size == 0 ? 1 : (length - 1) / slot_size + 1;
  }
  static void members(auto& self, auto& each) {
    each(self.version, self.length, self.slot_size, self.vary, self.variant, self.description, self.pieces);
  }
};

// A store keeps the owner alive for as long as it keeps one of its slots, and calls it with no lock held.
class SlotOwner {
 public:
  virtual ~SlotOwner() = default;
  // The owner should let go of the slot.
  virtual void on_evicted(std::uint64_t index, const Slot& slot) = 0;

  [[nodiscard]] virtual const std::string& key() const = 0;
  [[nodiscard]] virtual SlotName name_of(std::uint64_t index) const = 0;
  [[nodiscard]] virtual std::uint64_t offset_of(std::uint64_t /*index*/) const { return 0; }
  // 0 if siblings may not have it; and the sibling that it is kept for, if any.
  [[nodiscard]] virtual peer::Tag tag_of(std::uint64_t /*index*/) const { return 0; }
  [[nodiscard]] virtual peer::NodeId guest() const { return 0; }
  // Nothing if it must not be found on flash, or can't be yet.
  virtual std::optional<StoredObject> describe() = 0;
};

// One of an owner's slots has been written, or what it says of itself has changed.
struct Written {
  std::shared_ptr<SlotOwner> owner;
  std::uint64_t index = 0;
};

}  // namespace ringcast::storage
