// One slot's bytes in RAM.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/hash.h"
#include "storage/ram/arena.h"

namespace ringcast::storage {

// Told what becomes of slots that were fetched before anyone asked for them. Called from any thread.
class ReadAheadWatcher {
 public:
  virtual ~ReadAheadWatcher() = default;
  virtual void on_fetched(std::size_t bytes) = 0;
  virtual void on_used(std::size_t bytes) = 0;
  virtual void on_wasted(std::size_t bytes) = 0;
};

// Names a slot on flash.
struct SlotName {
  std::uint64_t object = 0;   // The hash of its object's key.
  std::uint64_t version = 0;  // Random, and never given to other bytes.
  std::uint64_t index = 0;
  std::uint32_t fingerprint = 0;  // Of its object's key.

  [[nodiscard]] std::uint64_t key() const { return hash_pair(version, index); }
};

// Why a slot is fetched.
struct Purpose {
  std::uint64_t request = 0;
  std::shared_ptr<ReadAheadWatcher> watcher;  // Of a read-ahead from the origin.
  bool is_read_ahead = false;
  bool is_from_flash = false;
  bool is_for_sibling = false;  // In a mesh, where a sibling's read must change nothing.
  std::uint64_t asked_end = 0;  // Where the range of the request ends, if it has one.
};

// One thread appends; any thread may read what has been published. Published bytes never change, and the
// memory goes back to the arena only with the last pointer to the slot, however long ago it was evicted.
class Slot {
 public:
  Slot(Arena& arena, Extents extents, std::size_t capacity, Purpose purpose);
  Slot(const Slot&) = delete;
  Slot& operator=(const Slot&) = delete;
  ~Slot();

  // The next contiguous piece to write; empty once the slot is full.
  [[nodiscard]] std::span<char> room() const;
  void publish(std::size_t bytes) { size_.store(size() + bytes, std::memory_order_release); }
  void append(std::string_view bytes);
  void commit();

  [[nodiscard]] std::size_t size() const { return size_.load(std::memory_order_acquire); }
  [[nodiscard]] std::size_t capacity() const { return capacity_; }
  [[nodiscard]] bool complete() const { return (state_.load(std::memory_order_acquire) & kComplete) != 0; }
  [[nodiscard]] const Purpose& purpose() const { return purpose_; }
  [[nodiscard]] std::size_t heap_bytes() const { return sizeof(Slot) + extents_.capacity() * sizeof(Extent); }

  // Points `pieces` at the published bytes from `begin` to `end`, as far as they go. Returns those used.
  std::span<std::string_view> view(std::size_t begin, std::size_t end,
                                   std::span<std::string_view> pieces) const;
  // The memory of its first bytes, for a device to read or write.
  [[nodiscard]] std::vector<Extent> pages(std::size_t bytes) const;
  // Copies the published bytes to a string or another slot.
  template <typename Target>
  void append_to(Target& target) const {
    std::size_t left = size();
    for (const Extent extent : extents_) {
      target.append(std::string_view(extent.data(), std::min(left, extent.size())));
      left -= std::min(left, extent.size());
    }
  }

  // True for the first reader.
  bool mark_read() { return set(kRead); }
  [[nodiscard]] bool was_read() const { return (state_ & kRead) != 0; }
  // Counts a hit, and tells whether the slot has proved popular enough to send without copying. Replacing
  // spliced pages costs more than a few copies save, and most slots from flash soon leave again.
  bool count_hit() {
    const std::uint8_t needed = purpose_.is_from_flash ? 8 : 1;
    if (hits_ >= needed) return true;
    ++hits_;
    return false;
  }
  [[nodiscard]] bool was_hit() const { return hits_ > 0; }
  // Call before the kernel is given these pages to keep.
  void mark_spliced() { set(kSpliced); }
  [[nodiscard]] bool was_spliced() const { return (state_ & kSpliced) != 0; }
  // A replica is from the node of this site that owns it.
  void mark_from_sibling(bool is_replica) { state_ |= is_replica ? kFromSibling | kReplica : kFromSibling; }
  [[nodiscard]] bool is_from_sibling() const { return (state_ & kFromSibling) != 0; }
  [[nodiscard]] bool is_replica() const { return (state_ & kReplica) != 0; }

  // Its partition's name for it; 0 while it isn't kept.
  [[nodiscard]] std::uint64_t ticket() const { return ticket_; }
  void set_ticket(std::uint64_t ticket) { ticket_ = ticket; }
  // False if it has already changed partitions in this second.
  bool may_move(std::uint32_t second) const { return moved_in_.exchange(second) != second; }

 private:
  enum Flag : std::uint8_t { kComplete = 1, kRead = 2, kSpliced = 4, kFromSibling = 8, kReplica = 16 };
  // True if it wasn't set before.
  bool set(Flag flag);

  Arena& arena_;
  const Extents extents_;
  const std::size_t capacity_;
  const Purpose purpose_;
  std::atomic<std::size_t> size_ = 0;
  std::atomic<std::uint64_t> ticket_ = 0;
  mutable std::atomic<std::uint32_t> moved_in_ = 0;
  std::atomic<std::uint8_t> state_ = 0;
  std::atomic<std::uint8_t> hits_ = 0;
};

using SlotPtr = std::shared_ptr<Slot>;

}  // namespace ringcast::storage
