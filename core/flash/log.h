// Which slots one drive holds, and where: a queue of regions, each filled once and then reclaimed whole.
#pragma once

#include <boost/unordered/unordered_flat_set.hpp>
#include <deque>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <vector>

#include "core/flash/layout.h"
#include "core/flash/stored_slot.h"

namespace ringcast::flash {

// Consecutive slots of one region: the unit in which the log is saved.
struct Summary {
  static constexpr std::uint32_t kSlots = 128;

  std::uint64_t sequence = 0;  // Of the region, in the order of filling.
  std::uint32_t number = 0;
  std::uint32_t region = 0;
  double opened = 0;
  std::vector<StoredSlot> slots;  // None if the summary is gone.
};

// Told when a slot comes into a tier (1) or leaves it (-1).
using Holdings = std::function<void(const StoredSlot&, int change)>;
using GuestBytes = std::map<peer::NodeId, std::uint64_t>;

// No call takes time in proportion to what it holds, but for mark_all_changed() and live_unread_bytes(). Not
// thread-safe. Times are seconds.
class Log {
 public:
  struct Region {
    std::uint64_t sequence = 0;
    double opened = 0;
    std::vector<StoredSlot> slots;
    std::uint32_t promised_bytes = 0;  // To writes, whether they have ended or not.
    std::uint32_t promised_slots = 0;
    std::uint32_t guest_slots = 0;
    std::uint16_t writes = 0;  // Under way.
    bool is_used = false;
  };
  struct Totals {
    std::uint64_t capacity = 0;
    std::uint64_t bytes = 0;
    std::uint64_t slots = 0;
    std::uint64_t guest_bytes = 0;
    std::uint64_t unread_bytes = 0;  // Of slots that left without being read.
  };

  Log(Layout layout, Holdings holdings);
  Log(const Log&) = delete;
  Log& operator=(const Log&) = delete;

  // 0 chooses a limit that only tiny objects reach.
  void limit_slots(std::uint64_t max_slots);
  // Takes saved summaries in their order, before any write. False for one that doesn't fit the drive.
  bool restore(const Summary& summary);
  // The oldest of the summaries that have changed since they were last taken.
  std::vector<Summary> take_changes(std::size_t limit);
  void mark_all_changed();

  // Valid until the next change.
  StoredSlot* find(std::uint64_t key);
  std::optional<Address> address_of(std::uint64_t key);
  void remove(std::uint64_t key);
  // Gives the slot with its key its place on a title, if that has changed.
  void relocate(const StoredSlot& like);

  // Whether the open region has room for a slot, as its `slots_before`th new one, after others that end at
  // `offset`.
  [[nodiscard]] bool fits(std::uint64_t offset, std::size_t slots_before, std::uint64_t slot_bytes) const;
  // Takes the open region's room up to `end`. Writes may end in any order.
  void begin_write(std::uint64_t end, std::size_t slots);
  // Each slot replaces any other with its key.
  void end_write(std::uint32_t region, const std::vector<StoredSlot>& slots);

  // Forgets up to `limit` slots of the oldest region. True once that is empty.
  bool empty_oldest(std::size_t limit);
  // Moves on to an unused region, or else to the oldest, which must be empty.
  void open_region(double now);
  // Gives up the oldest, which must be empty. False if there is none.
  bool drop_oldest();

  // The region being filled, if any.
  [[nodiscard]] const Region* head() const { return used_.empty() ? nullptr : &regions_[used_.back()]; }
  // The one that open_region() will reuse, if it has to.
  [[nodiscard]] const Region* tail() const { return has_unused() ? nullptr : &regions_[used_.front()]; }
  [[nodiscard]] const Region& region(std::size_t number) const { return regions_[number]; }
  [[nodiscard]] std::uint32_t number_of(const Region& region) const {
    return static_cast<std::uint32_t>(&region - regions_.data());
  }
  [[nodiscard]] const Layout& layout() const { return layout_; }
  [[nodiscard]] std::uint64_t max_slots_in_region() const { return max_slots_in_region_; }
  // Writing would push out nothing, or only what purges have left sparse.
  [[nodiscard]] bool is_roomy() const;
  // How long the oldest region has lasted.
  [[nodiscard]] double age(double now) const {
    return used_.empty() ? 0 : now - regions_[used_.front()].opened;
  }

  // What our own slots leave of the part of it that could be lent.
  [[nodiscard]] std::uint64_t spare_bytes() const;
  [[nodiscard]] const GuestBytes& guests() const { return guests_; }
  void remove_oldest_of(peer::NodeId guest, std::uint64_t bytes);

  [[nodiscard]] const Totals& totals() const { return totals_; }
  [[nodiscard]] std::uint64_t live_unread_bytes() const;

 private:
  // A region's number and a slot's within it. The tables hold these, and find their keys through the log.
  using Id = std::uint32_t;
  struct Key {
    std::uint64_t value;
  };
  struct ByKey {
    using is_transparent = void;
    Log* log;

    [[nodiscard]] std::uint64_t key_of(Id id) const { return log->slot_at(id).key; }
    static std::uint64_t key_of(Key key) { return key.value; }
    std::size_t operator()(auto item) const { return key_of(item); }
    bool operator()(auto a, auto b) const { return key_of(a) == key_of(b); }
  };
  using Table = boost::unordered_flat_set<Id, ByKey, ByKey>;

  StoredSlot& slot_at(Id id) { return regions_[id >> slot_bits_].slots[id & ((1U << slot_bits_) - 1)]; }
  Table& table_of(std::uint64_t key);
  [[nodiscard]] bool has_unused() const { return used_.size() < regions_.size(); }
  [[nodiscard]] std::deque<std::uint32_t>::const_iterator first_used_from(std::uint64_t sequence) const;
  void use(std::uint32_t number, std::uint64_t sequence, double opened);
  void add(std::uint32_t number, const StoredSlot& added);
  void count(Region& region, const StoredSlot& slot, int change);

  const Layout layout_;
  const Holdings holdings_;
  std::vector<Region> regions_;
  const unsigned slot_bits_;
  std::uint64_t max_slots_in_region_ = 0;
  std::deque<std::uint32_t> used_;  // Oldest first.
  std::uint32_t first_unused_ = 0;  // None before it is.
  std::vector<Table> tables_;       // Many, so that none takes long to grow.
  std::set<std::pair<std::uint64_t, std::uint32_t>> changed_;
  Totals totals_;
  GuestBytes guests_;
  // A region's sequence and a slot's number in it. The guest has no slot before that.
  std::map<peer::NodeId, std::pair<std::uint64_t, std::size_t>> oldest_of_guest_;
};

}  // namespace ringcast::flash
