// One stretch of the arena, with a lock of its own: which of its pages are free.
#pragma once

#include <atomic>
#include <boost/container/small_vector.hpp>
#include <deque>
#include <mutex>
#include <set>
#include <span>
#include <vector>

#include "core/base/units.h"

namespace ringcast::storage {

using Extent = std::span<char>;
using Extents = boost::container::small_vector<Extent, 1>;

// Thread-safe.
class alignas(64) Zone {
 public:
  static constexpr std::size_t kPageBytes = 4 * kKiB;
  static constexpr std::size_t kBlockBytes = 64 * kKiB;
  static constexpr std::size_t kHugePageBytes = 2 * kMiB;
  static constexpr std::size_t kPagesPerBlock = kBlockBytes / kPageBytes;

  // The memory begins on a huge page. `free_blocks` counts those of all zones.
  Zone(Extent memory, std::atomic<std::size_t>& free_blocks);

  // Adds up to `pages` to the extents, and returns how many. Unless `may_scatter`, only a last part of a
  // block is made of single pages.
  std::size_t take(std::size_t pages, bool may_scatter, Extents& extents);
  // `is_split` says that the pages were replaced, which split their huge page.
  void give_back(Extent extent, bool is_split);
  // Rebuilds up to `limit` such huge pages, and returns how many it tried. One that was split lately is
  // likely to be split again, and waits.
  std::size_t mend_huge_pages(std::size_t limit);

 private:
  using PageMask = std::uint16_t;
  static constexpr PageMask kAllFree = 0xffff;

  void set_free_pages(std::size_t block, PageMask mask);
  void take_pages(std::size_t block, std::size_t count, Extents& extents);
  void note_split(std::size_t huge_page);

  char* const base_;
  std::atomic<std::size_t>& all_free_blocks_;
  std::atomic<bool> has_pages_ = true;

  std::mutex mutex_;
  std::vector<PageMask> free_pages_;  // For each block.
  // A heap, lowest block first: allocations come out contiguous, and an idle zone's far end is never touched.
  std::vector<std::uint32_t> free_blocks_;
  std::set<std::uint32_t> partial_blocks_;
  std::vector<float> split_at_;  // For each huge page, in seconds; 0 if it is whole.
  std::deque<std::uint32_t> split_pages_;
};

}  // namespace ringcast::storage
