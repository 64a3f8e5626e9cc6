// One simulated cache: which of a trace's slots its RAM and flash hold.
#pragma once

#include "core/sim/flash_model.h"
#include "core/sim/places.h"

namespace ringcast::sim {

// Throws std::invalid_argument for an unknown name.
policy::Factory policy_called(const std::string& name);

class Node {
 public:
  struct Kept {
    std::uint32_t slot = 0;
    std::uint32_t bytes = 0;
    bool is_unread = false;  // It was read ahead from the origin.
    bool is_replica = false;
  };
  // One slot, and why it is brought in.
  struct Want {
    std::uint32_t url = 0;
    std::uint64_t index = 0;
    std::uint64_t request = 0;
    double time = 0;
    bool is_read_ahead = false;
    bool is_filled = false;  // In the quiet hours.
  };
  enum class From : std::uint8_t { outside, flash, owner };

  Node(const Trace& trace, const Layout& layout, Places& places, const Setup& setup,
       const policy::MakePolicy& make);

  // Null if RAM lacks it.
  Kept* in_ram(std::uint32_t slot) {
    const Spot spot = spots_[slot];
    return spot.id == kAbsent ? nullptr : &kept_[spot.partition][spot.id];
  }
  [[nodiscard]] bool holds(std::uint32_t slot) {
    return in_ram(slot) != nullptr || (flash_ && flash_->holds(stored(slot)));
  }
  // The first and the last index that a request reads: those of its slots, or that of one piece.
  std::pair<std::uint64_t, std::uint64_t> indexes_for(const Row& row);
  // It is a hit if RAM has the slot, unless `may_hit` is false.
  void access(const ring::Access& access, std::uint32_t slot, bool may_hit = true);
  // False if RAM has it already, or flash can't give it.
  bool load(const Want& want);
  void keep(const Want& want, From from);
  // Fills a slot that no request of the trace is for. The result names it.
  std::uint32_t keep_unasked(const media::Place& place, std::uint32_t bytes, double now);

  // Told of each victim, and whether flash lacks it.
  std::function<void(const Kept&, bool is_lost)> on_evicted;

  policy::Keeper& keeper_of(const media::Place& place) {
    return pool_[pool_.partition_of(place.home)].keeper();
  }
  [[nodiscard]] double least_worth() const { return pool_.least_worth(); }
  [[nodiscard]] FlashModel* flash() const { return flash_.get(); }

  // Two steps of loading what an access to this slot will need.
  [[gnu::always_inline]] void prefetch_id(std::uint32_t slot) const { __builtin_prefetch(&spots_[slot]); }
  [[gnu::always_inline]] void prefetch_state(std::uint32_t slot) {
    const Spot spot = spots_[slot];
    if (spot.id == kAbsent) return;
    __builtin_prefetch(&kept_[spot.partition][spot.id]);
    pool_[spot.partition].keeper().prefetch(spot.id);
  }

 private:
  static constexpr policy::SlotId kAbsent = UINT32_MAX;

  struct Spot {
    policy::SlotId id = kAbsent;
    std::uint32_t partition = 0;
  };

  static flash::StoredSlot stored(std::uint32_t slot);
  void make_room(std::uint32_t bytes, double now);
  void offer(partition::Arrival arrival, const Kept& kept);
  // True if flash lacks it.
  bool remove(Spot spot);
  void evict(double now);

  const Trace& trace_;
  const Layout& layout_;
  Places& places_;
  const std::uint64_t ram_;
  partition::Pool pool_;
  media::Seeks seeks_;
  std::unique_ptr<FlashModel> flash_;
  LargeVector<Spot> spots_;              // By the layout's slots.
  std::vector<LargeVector<Kept>> kept_;  // By partition and id.
  std::uint64_t used_bytes_ = 0;
};

}  // namespace ringcast::sim
