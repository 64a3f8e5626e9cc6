// The RAM tier: hands out slots, keeps complete ones in their titles' partitions, and evicts to make room.
#pragma once

#include "storage/clock.h"
#include "storage/partition/partition.h"

namespace ringcast::storage {

// Slots and metadata share one budget. Thread-safe, with no lock of its own.
class RamStore {
 public:
  enum class Need : std::uint8_t {
    optional,  // Refused while three quarters of the budget can't be evicted, which leaves room for what is
               // required.
    required,
  };

  struct Usage {
    std::uint64_t capacity = 0;
    std::uint64_t kept_bytes = 0;
    std::uint64_t pinned_bytes = 0;  // Being filled, or evicted and still being sent.
    std::uint64_t metadata_bytes = 0;
    std::uint64_t ring_bytes = 0;
    std::uint64_t rings = 0;
    std::uint64_t viewers = 0;
    std::uint64_t slots = 0;
    std::uint64_t declined = 0;
    std::uint64_t evictions = 0;
    std::uint64_t evicted_bytes = 0;
    std::uint64_t replica_bytes = 0;
    std::uint64_t unadmitted_bytes =
        0;                            // Victims that flash didn't think worth a write, or had no budget for.
    std::uint64_t overrun_bytes = 0;  // Those that it admitted, and that had to go before their write.
  };

  explicit RamStore(const partition::Pool::Terms& terms);
  // As the Pool's. Call these before anything is kept.
  void add_siblings(std::uint64_t replica_bytes, flash::Holdings holdings) {
    pool_.add_siblings(replica_bytes, std::move(holdings));
  }
  void add_flash(flash::Directory& flash) { pool_.add_flash(flash); }

  // Evicts as much as it takes. Null if that isn't enough.
  SlotPtr allocate(std::size_t bytes, Need need, const Purpose& purpose);

  // False if the policy declines it.
  bool keep(const Kept& kept, const policy::Offer& offer);
  // Stops keeping a slot, without telling its owner.
  void forget(const Slot& slot) { remove(slot); }
  // Call once nothing else uses the store.
  void clear();

  // `hit` is the slot, if it was found in RAM. See Partition::record().
  void record_access(const ring::Access& access, const Slot* hit);
  void refresh();
  double chance_of_next(const ring::Access& access, bool is_listed) {
    return home_of(access.place.home).chance_of_next(access, is_listed);
  }
  // Counts the title of this place as if that many viewers had just begun it.
  void expect(const media::Place& place, unsigned viewers);
  // Counts on this many viewers a second for its rendition, for some time.
  void announce(const media::Place& place, std::uint32_t bytes, double rate, double seconds);
  // Both may be read with no lock. See Pool.
  const ring::Habits& habits(media::Shape shape) {
    return pool_.commons().keepers.rings.habits[static_cast<std::size_t>(shape)];
  }
  [[nodiscard]] double least_worth() const { return pool_.least_worth(); }
  // The rings with the most viewers first.
  std::vector<RingPicture> busiest_rings(std::size_t limit);

  // What the rings have learned, of about `max_rings` titles. It takes each lock only for a moment.
  ring::Memory memory(std::size_t max_rings);
  // Call before the first access.
  void recall(const ring::Memory& memory);

  // For the writers of flash. See Tiering.
  Kept find(flash::Ticket ticket) { return holder_of(ticket).find(ticket); }
  void release(flash::Ticket ticket);
  double forecast(const flash::StoredSlot& slot, double linger_seconds);
  // Before a stop: offers what flash lacks as if it were victims, the most worthy first, while `has_room`.
  void offer_all_to_flash(const std::function<bool()>& has_room);

  void charge_metadata(std::size_t bytes) { metadata_bytes_ += bytes; }
  void refund_metadata(std::size_t bytes) { metadata_bytes_ -= bytes; }
  // For what the daemon keeps about titles and viewers beside the rings.
  void charge_rings(std::int64_t change) { context_.heap_bytes.used.add(change); }

  [[nodiscard]] bool strained() const { return pinned_bytes() > capacity_ / 4 * 3; }
  [[nodiscard]] std::uint64_t capacity() const { return capacity_; }
  [[nodiscard]] std::size_t partitions() const { return partitions_.size(); }
  Usage usage();
  Arena& arena() { return arena_; }

  // Told, with no lock held, of victims that siblings may have and flash doesn't. Set it while nothing
  // evicts.
  std::function<void(const Kept&)> on_lost;

 private:
  Partition& home_of(std::uint8_t home) { return partitions_[pool_.partition_of(home)]; }
  Partition& holder_of(flash::Ticket ticket) { return partitions_[partition::Tiering::partition_of(ticket)]; }
  [[nodiscard]] std::uint64_t pinned_bytes() const;
  bool keep(const Kept& kept, const policy::Offer& offer, bool is_from_flash);
  void count(const Slot& slot, std::int64_t change);
  std::optional<Kept> remove(const Slot& slot);
  bool evict_some();

  const std::uint64_t capacity_;
  const std::uint64_t metadata_limit_;
  Arena arena_;
  partition::Pool pool_;
  Partition::Context context_;
  std::deque<Partition> partitions_;
  std::atomic<std::uint64_t> kept_bytes_ = 0;
  std::atomic<std::uint64_t> metadata_bytes_ = 0;
  std::atomic<std::uint64_t> slots_ = 0;
  std::atomic<std::uint64_t> declined_ = 0;
  std::atomic<std::uint64_t> evictions_ = 0;
  std::atomic<std::uint64_t> evicted_bytes_ = 0;
};

}  // namespace ringcast::storage
