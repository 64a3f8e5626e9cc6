// The rings that are in use, and the history of those that were.
#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <deque>
#include <list>
#include <vector>

#include "core/base/quota.h"
#include "core/ring/memory.h"

namespace ringcast::ring {

inline constexpr std::size_t kMaxRenditions = 32;  // In one ring. Any more get rings of their own.

class Titles {
 public:
  // The quota is of the bytes that unused rings take.
  explicit Titles(Quota& history) : history_bytes_(history) {}

  // Makes the rendition and its ring if they are new. They stay valid until the next trim().
  Rendition& find(const media::Place& place);
  // Null if it isn't remembered.
  [[nodiscard]] const Rendition* known(std::uint64_t rendition) const {
    const auto found = by_key_.find(rendition);
    return found == by_key_.end() ? nullptr : found->second;
  }
  // Moves the renditions and uses of `from`, which must have no viewers on it, and removes it.
  void absorb(Ring& into, Ring& from);

  // Call when a ring gains one.
  void count_side_entry() { ++side_entries_; }
  void add_use(Ring& ring);
  void drop_use(Ring& ring);
  // Forgets unused rings, least recently used first, until the rest fit.
  void trim();
  // Call when the number of its viewers who are playing has changed.
  void reshelve(Ring& ring);
  // Of the rings in use that have a timeline, up to `limit` with about the most viewers.
  [[nodiscard]] std::vector<const Ring*> busiest(std::size_t limit) const;

  // Adds the rings of up to `count` renditions from the id `next`, which it advances. False if they were the
  // last.
  bool save(std::size_t& next, std::size_t count, std::vector<SavedRing>& saved) const;
  // Adds it as the most recently used, unless one of its renditions is known.
  void restore(const SavedRing& saved);

  [[nodiscard]] std::size_t size() const { return rings_; }
  [[nodiscard]] std::size_t heap_bytes() const;

 private:
  Ring& add_ring();
  Ring& ring_for(const media::Place& place);
  Rendition& add_rendition(std::uint64_t key, Ring& ring);
  void remove(Ring& ring);

  QuotaShare history_bytes_;
  std::size_t rings_ = 0;
  std::size_t side_entries_ = 0;
  std::uint64_t lookups_ = 0;
  // Rings with no timeline, and then the others by the bits in their count of viewers.
  std::array<std::list<Ring>, 34> in_use_;
  std::list<Ring> history_;
  std::deque<Rendition> renditions_;
  std::vector<std::uint32_t> free_ids_;
  boost::unordered_flat_map<std::uint64_t, Rendition*> by_key_;
  boost::unordered_flat_map<std::uint64_t, Ring*> named_rings_;
};

}  // namespace ringcast::ring
