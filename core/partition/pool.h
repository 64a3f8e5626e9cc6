// The partitions, which share RAM by the worth of what they hold: each victim comes from whichever has the
// least to lose.
#pragma once

#include <deque>

#include "core/partition/tiering.h"

namespace ringcast::partition {

// Its own calls are thread-safe. The caller guards each partition.
class Pool {
 public:
  struct Terms {
    policy::MakePolicy policy;
    policy::Options options{};
    std::uint64_t ram_bytes = 0;
    std::size_t partitions = 1;  // A policy that can't be divided has one.
  };

  explicit Pool(const Terms& terms);
  // Call these before the first offer. `holdings` may be null.
  void add_siblings(std::uint64_t replica_bytes, flash::Holdings holdings);
  void add_flash(flash::Directory& flash);

  [[nodiscard]] std::size_t size() const { return partitions_.size(); }
  Tiering& operator[](std::size_t number) { return partitions_[number]; }
  // The partition for a place's `home`.
  [[nodiscard]] std::size_t partition_of(std::uint8_t home) const { return home * size() / kMaxPartitions; }

  // The work of an arrival and of a departure that needs no partition. Each announcement is seen off once,
  // though its offer is declined. True if flash lacks the slot.
  void announce(Arrival& arrival);
  bool see_off(const flash::StoredSlot& slot);

  // Where to look for a victim. Nothing if RAM keeps no slot.
  struct Choice {
    std::size_t partition;
    Pile pile;
  };
  std::optional<Choice> choose(unsigned tries_so_far);
  // Partitions take turns, once for each eviction, so that an idle one's worth is not believed for ever.
  std::optional<std::size_t> next_to_refresh();

  // The hits a second that a slot must be forecast to have, to stay in the last tier.
  [[nodiscard]] double least_worth() const;

  Commons& commons() { return commons_; }
  [[nodiscard]] std::uint64_t replica_bytes() {
    return commons_.row(Pile::passing).bytes + commons_.row(Pile::hot).bytes;
  }

 private:
  std::optional<Choice> lowest(Pile pile);
  bool has_enough_leaving(unsigned tries_so_far);

  Commons commons_;
  const std::uint64_t ram_bytes_;
  std::deque<Tiering> partitions_;
  std::uint64_t max_replica_bytes_ = 0;
  flash::Holdings holdings_;
  Relaxed<std::uint64_t> bytes_from_flash_;
  Relaxed<std::size_t> refreshes_;
};

}  // namespace ringcast::partition
