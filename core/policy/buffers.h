// The slots that are part of some viewer's buffer: half read, or fetched for it and not yet read. No policy
// sees that these are about to be used, since the use that shows it has only just happened.
#pragma once

#include <array>
#include <boost/container/small_vector.hpp>
#include <boost/unordered/unordered_flat_map.hpp>
#include <deque>

#include "core/base/quota.h"
#include "core/ring/habits.h"

namespace ringcast::policy {

// Slots are named by their keys, so one may be in a buffer before it is kept. Times are seconds.
class Buffers {
 public:
  // What the buffers of all partitions share.
  struct Commons {
    Quota slots;
    Quota held_bytes{};
    std::array<Share, 2> resumed{Share(0.9F, 8), Share(0.9F, 8)};
  };

  explicit Buffers(Commons& commons)
      : slot_quota_(commons.slots), held_bytes_(commons.held_bytes), resumed_(commons.resumed) {}

  // Whether an access could change anything.
  [[nodiscard]] bool heeds(const ring::Access& access) const {
    return access.half_read_bytes > 0 || !slots_.empty();
  }
  // `is_in_order` says that the request follows on from its viewer's last. A hold that it begins ends
  // `until`.
  void observe(const ring::Access& access, bool is_in_order, double until);
  // For a slot that was fetched for a reader who has yet to come to it.
  void expect_reader(std::uint64_t key, std::uint32_t bytes, double now, double until);

  // Ends a few of the holds that have lapsed.
  void sweep(double now);

  [[nodiscard]] bool holds(std::uint64_t key, double now) const;
  // In all partitions.
  [[nodiscard]] std::uint64_t held_bytes() const { return held_bytes_.of_all(); }
  [[nodiscard]] std::size_t heap_bytes() const;

 private:
  // Clients that pick ranges at random seldom come back for the rest, and that is learned for each kind.
  enum Kind : std::uint8_t { kAfterJump, kInOrder, kUnread };

  struct Hold {
    std::uint64_t client = 0;
    std::uint64_t next_offset = 0;
    double until = 0;
    Kind kind = kUnread;
    bool is_trusted = true;  // Otherwise it is only watched, to learn from.
  };
  struct Held {
    boost::container::small_vector<Hold, 1> holds;
    std::uint32_t bytes = 0;
    bool is_counted = false;
  };

  void add(std::uint64_t key, std::uint32_t bytes, const Hold& hold);
  void recount(Held& held);

  QuotaShare slot_quota_;
  QuotaShare held_bytes_;
  std::array<Share, 2>& resumed_;
  boost::unordered_flat_map<std::uint64_t, Held> slots_;
  std::deque<std::uint64_t> to_sweep_;
};

}  // namespace ringcast::policy
