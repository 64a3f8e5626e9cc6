// Decides how one partition's slots move between RAM and flash. The daemon and the simulator both run on it.
#pragma once

#include "core/partition/commons.h"
#include "core/policy/containers.h"

namespace ringcast::partition {

// A complete slot that has come into RAM.
struct Arrival : policy::Offer {
  flash::StoredSlot stored;  // As flash would know it.
  std::uint64_t offset = 0;  // In its object.
  bool is_from_flash = false;
  bool is_replica = false;  // Another node of the site owns it.
  // From flash, which has not been asked for it lately. Pool::announce() sets this, and `is_on_flash`.
  bool is_one_off = false;
};

// The policy gives up its victims a little early. One that flash admits is then *leaving*: it still serves
// hits, and a hit gives it back to the policy, but it goes as soon as its room is needed and its copy is
// made. A slot that was read from flash for one viewer joins those. So does a guest's.
//
// Replicas are kept apart from the policy, in a share of RAM: one that is read again is hot, and the others
// only pass through. Without flash or siblings this is only the Keeper.
//
// Not thread-safe.
class Tiering {
 public:
  using SlotId = policy::SlotId;

  Tiering(Commons& commons, std::size_t number, const policy::MakePolicy& make);

  // These two are as the Keeper's.
  void access(const ring::Access& access, std::optional<SlotId> hit);
  std::optional<SlotId> offer(const Arrival& arrival);
  // The caller gives the result to Pool::see_off().
  flash::StoredSlot erase(SlotId id);
  // The caller erases it. Nothing if the pile is empty, or if its next slot has only moved to another pile.
  std::optional<SlotId> victim(Pile pile, double now);
  // Shows the policy's next victim on the board. Call it after any run of the four above.
  void publish();
  // The same for a partition that may have had no requests, as time has passed.
  void refresh(double now);

  // A ticket names a slot apart from any that has its id later, and tells its partition.
  [[nodiscard]] flash::Ticket ticket_of(SlotId id) const { return ticket_in(number_, id, generations_[id]); }
  static flash::Ticket ticket_in(std::size_t partition, SlotId id, std::uint32_t generation) {
    return (flash::Ticket{generation} << 40U) | (flash::Ticket{partition} << 32U) | id;
  }
  static std::size_t partition_of(flash::Ticket ticket) { return static_cast<std::uint8_t>(ticket >> 32U); }
  // Nothing if that slot has gone.
  [[nodiscard]] std::optional<SlotId> find(flash::Ticket ticket) const;

  // For a slot on flash whose home is here.
  [[nodiscard]] double forecast(const flash::StoredSlot& slot, double linger_seconds) const {
    return slot.position == UINT32_MAX ? 0 : keeper_.worth_at(slot.rendition, slot.position, linger_seconds);
  }
  // Its drive is done with the slot, whether it wrote it or not.
  void release(flash::Ticket ticket);
  // Before a stop: the worth of each slot that flash lacks, to offer the best with write_now().
  std::vector<std::pair<double, flash::Ticket>> unwritten();
  void write_now(flash::Ticket ticket, double now);

  policy::Keeper& keeper() { return keeper_; }
  [[nodiscard]] std::size_t heap_bytes() const;

 private:
  struct State {
    flash::StoredSlot stored;
    std::uint64_t offset = 0;
    std::uint64_t arrived = 0;      // In its pile.
    flash::Drive* drive = nullptr;  // The one that is to write it.
    Pile pile = Pile::policy;
    bool is_kept = false;
    bool is_replica = false;
    bool is_one_off = false;  // Its reader has yet to come.
  };

  policy::IdQueue& queue(Pile pile) { return queues_[static_cast<std::size_t>(pile)]; }
  void move(SlotId id, Pile to);
  void show(Pile pile);
  void let_go(SlotId id, Pile to);
  [[nodiscard]] bool has_follower(SlotId id) const;
  void note_victim(SlotId id);
  bool offer_to_flash(SlotId id, double now);
  bool waits_for_write(SlotId id, double now);

  Commons& commons_;
  const std::size_t number_;
  policy::Keeper keeper_;
  std::vector<std::uint32_t> generations_;
  std::vector<State> states_;
  std::array<policy::IdQueue, kPiles> queues_;
  std::size_t slots_ = 0;
  std::uint32_t victims_ = 0;
  bool is_published_ = true;
};

}  // namespace ringcast::partition
