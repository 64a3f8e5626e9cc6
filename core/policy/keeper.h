// Decides what RAM keeps: the rings and a policy, kept in step.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "core/policy/buffers.h"
#include "core/policy/containers.h"
#include "core/ring/audit.h"

namespace ringcast::policy {

// A complete slot.
struct Offer {
  std::uint64_t key = 0;
  media::Place place;
  std::uint32_t bytes = 0;
  std::uint64_t request = 0;
  std::string_view url;
  bool is_read_ahead = false;  // A viewer's write slot, which no policy may decline.
  bool awaits_reader = false;  // It is part of the buffer of a viewer who has not come to it yet.
  double time = 0;
  bool is_on_flash = false;
};

// What the rings of a cache this large may take. The catalogue of manifests gets as much again.
std::size_t ring_budget(std::uint64_t capacity_bytes);

// What the keepers of all partitions share.
struct Commons {
  Commons(Options its_options, std::uint64_t its_capacity_bytes, std::size_t partitions = 1);

  const Options options;
  const std::uint64_t capacity_bytes;
  const std::size_t probes;  // For each partition's audit.
  ring::Commons rings;
  Buffers::Commons buffers;
  Quota aside_bytes;
  FlashTerms flash;
};

// A slot in a viewer's buffer that the policy declines or evicts is set aside until that viewer has read on.
// Not thread-safe.
class Keeper {
 public:
  Keeper(const MakePolicy& make, Commons& commons);
  Keeper(const Keeper&) = delete;
  Keeper& operator=(const Keeper&) = delete;

  // `hit` is set if the slot was found in the cache.
  void access(const ring::Access& access, std::optional<SlotId> hit);
  // Nothing if the policy declines it. The caller makes the room.
  std::optional<SlotId> offer(const Offer& offer);
  void erase(SlotId id);
  // The caller erases it. Among several partitions it is also nothing after a slot has been set aside, since
  // another may then have less to lose.
  std::optional<SlotId> victim();
  // Of the next victim, as in Policy. Nothing if it keeps no slot.
  std::optional<double> lowest_rank();
  // For a partition that may have had no access lately.
  void pass_time(double now);

  // The two halves of erase(). Between them a slot has only its id, and may be resumed.
  void suspend(SlotId id);
  void release(SlotId id) { free_ids_.push_back(id); }
  void resume(SlotId id, const media::Place& place);

  // Hits for each second of keeping a slot in RAM.
  [[nodiscard]] double worth(SlotId id) const;
  // The same on flash, for a slot that RAM has or not. See ring::outlook().
  [[nodiscard]] double worth_at(std::uint64_t rendition, std::int64_t position, double linger_seconds) const;
  [[nodiscard]] double worth_on_flash(SlotId id, double linger_seconds) const {
    return ring::outlook(rings_, *slots_[id].rendition, slots_[id].position, linger_seconds).worth;
  }
  [[nodiscard]] bool is_in_buffer(SlotId id) const { return buffers_.holds(slots_[id].key, rings_.now()); }
  [[nodiscard]] std::uint32_t viewers_of(SlotId id) const { return slots_[id].rendition->ring->playing; }

  // The chance that what follows this access is read next, or 0 if RAM has no room to read ahead. The access
  // has been observed, and was the last of its request. `is_listed` says that a manifest names what follows,
  // as against a guess from offsets.
  [[nodiscard]] double chance_of_next(const ring::Access& access, bool is_listed) const;

  [[gnu::always_inline]] void prefetch(SlotId id) const {
    __builtin_prefetch(&slots_[id]);
    policy_->prefetch(id);
  }

  // Not of one that is suspended.
  [[nodiscard]] const Slot& slot(SlotId id) const { return slots_[id]; }
  ring::Rings& rings() { return rings_; }
  [[nodiscard]] const Policy& policy() const { return *policy_; }
  [[nodiscard]] std::size_t heap_bytes() const;

 private:
  enum class Standing : std::uint8_t { with_policy, evicted, declined };

  [[nodiscard]] double end_of_hold(const ring::Ring& ring, const ring::Viewer* viewer) const;
  [[nodiscard]] bool is_alone() const { return commons_.aside_bytes.parts == 1; }
  bool has_lapsed_buffer();
  void set_aside(SlotId id, Standing standing);

  const Commons& commons_;
  ring::Rings rings_;
  ring::Audit audit_;
  LargeVector<Slot> slots_;
  std::vector<SlotId> free_ids_;
  std::size_t kept_ = 0;  // By the policy.
  Buffers buffers_;
  std::vector<Standing> standings_;
  IdQueue aside_;
  QuotaShare aside_bytes_;
  std::unique_ptr<Policy> policy_;
};

}  // namespace ringcast::policy
