// A share of the titles: the slots that RAM keeps of them, their rings and policy, and the lock over those.
#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <deque>

#include "core/partition/pool.h"
#include "core/ring/timeline.h"
#include "storage/clock.h"
#include "storage/ram/slot_owner.h"

namespace ringcast::storage {

struct Kept {
  SlotPtr slot;
  std::shared_ptr<SlotOwner> owner;
  std::uint64_t index = 0;
};

// A ring for the status page, with the slots in RAM marked.
struct RingPicture {
  ring::Timeline timeline;
  std::uint64_t ring = 0;
  // For each lane, the owners of two of its slots, to name it by.
  std::vector<std::array<std::shared_ptr<SlotOwner>, 2>> samples;
};

// Thread-safe. No call is made to an owner under its lock, and none is dropped there.
//
// A partition is *hot* while slots arrive in it in quick succession, as when many viewers rewind one channel.
// Its work is then done in batches, which cost far less for each slot, since the processor's cache stays
// warm.
class alignas(64) Partition {
 public:
  struct Removed : Kept {
    flash::StoredSlot stored;  // For Pool::see_off().
  };
  // Viewers who are playing, those who have ever begun, and the ring's first rendition.
  using Audience = std::tuple<std::uint32_t, std::uint32_t, std::uint64_t>;

  using Victims = boost::container::small_vector<Removed, 2>;

  // What all partitions have in common.
  struct Context {
    partition::Pool& pool;
    Quota heap_bytes{};  // Of their rings and policies.
    Quota
        batched_bytes;  // Of the arrivals that are queued. Its limit is also the most that one batch evicts.
    std::size_t batch_slots = 1;
  };

  Partition(Context& context, std::size_t number)
      : context_(context), number_(number), tiering_(context.pool[number]), heap_bytes_(context.heap_bytes) {}

  // False if the policy declines it.
  bool keep(const Kept& kept, const partition::Arrival& arrival);
  // Nothing if it has gone.
  std::optional<Removed> remove(const Slot& slot);
  // Evicts while the pool's choice falls on this partition, which new accesses may change: one slot, or a
  // batch if it is hot. It counts its `tries` for Pool::choose().
  Victims evict(partition::Pile pile, unsigned& tries);
  // With no slot if it has gone.
  Kept find(flash::Ticket ticket);

  // Never waits for the lock. Accesses are queued, and reach the policy before it next decides anything, or
  // at once if `is_urgent` and it isn't hot. Those that find the queue full are dropped.
  void record(const ring::Access& access, const Slot* hit, bool is_urgent);
  // Passes on what is queued, and lets time pass. It does nothing if the partition is busy.
  void refresh();
  double chance_of_next(const ring::Access& access, bool is_listed);

  // `use` is given the decisions, under the lock, and must be quick.
  auto with_tiering(auto use) {
    const std::lock_guard lock(mutex_);
    return use(tiering_);
  }
  // The same for one step of long work.
  auto in_step(auto use) {
    const auto lock = mutex_.step();
    return use(tiering_);
  }
  // Of a few rings that have slots in RAM, and about the most viewers.
  std::vector<Audience> audiences();
  std::optional<RingPicture> picture_of(std::uint64_t rendition);

  [[nodiscard]] std::uint64_t rings() const { return rings_; }
  [[nodiscard]] std::uint64_t viewers() const { return viewers_; }

 private:
  using SlotId = policy::SlotId;
  static constexpr SlotId kNone = UINT32_MAX;

  // Those of one rendition are chained, newest first.
  struct Resident : Kept {
    std::uint64_t rendition = 0;
    std::int64_t position = 0;
    SlotId newer = kNone;
    SlotId older = kNone;
    bool is_chained = false;
  };
  struct Event {
    ring::Access access;
    flash::Ticket hit = 0;
    const Slot* slot = nullptr;  // Only to compare, since it may have gone.
  };
  struct Queue {
    std::vector<std::pair<Kept, partition::Arrival>> arrivals;
    std::vector<Event> events;
  };

  [[nodiscard]] bool is_hot() const { return seconds_now() < hot_until_; }
  // A slot has it while its arrival is queued. It names the partition, and no slot.
  [[nodiscard]] flash::Ticket queued_ticket() const {
    return partition::Tiering::ticket_in(number_, kNone, 0);
  }
  bool queue_arrival(const Kept& kept, const partition::Arrival& arrival);
  bool place(Kept kept, const partition::Arrival& arrival);
  void chain(SlotId id, const media::Place& place);
  void unchain(SlotId id);
  Removed take(SlotId id);
  // False if nothing was queued.
  bool drain();
  void publish();

  Context& context_;
  const std::size_t number_;
  partition::Tiering& tiering_;
  StepMutex mutex_;
  QuotaShare heap_bytes_;
  std::deque<Resident> residents_;
  boost::unordered_flat_map<std::uint64_t, SlotId> newest_;  // By rendition.
  Queue drained_;
  Relaxed<std::uint64_t> rings_;
  Relaxed<std::uint64_t> viewers_;

  alignas(64) std::mutex queue_mutex_;  // No other lock is taken under it.
  Queue queued_;
  Relaxed<double> arrived_at_;
  Relaxed<double> hot_until_;
  // The latest answers, for what isn't listed and what is.
  std::array<Relaxed<double>, 2> chances_of_next_{0, 1};
  Relaxed<std::size_t> times_asked_;
};

}  // namespace ringcast::storage
