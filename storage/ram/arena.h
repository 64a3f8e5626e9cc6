// The memory that slots live in: one mapping of fixed size, backed by transparent huge pages.
#pragma once

#include <optional>

#include "storage/ram/zone.h"

namespace ringcast::storage {

// An allocation is whole blocks and a tail of single pages, in any places. So rounding loses under a page,
// and any eviction makes room that the next allocation can use. Thread-safe.
class Arena {
 public:
  static constexpr std::size_t kPageBytes = Zone::kPageBytes;

  static constexpr std::uint64_t rounded(std::uint64_t bytes) {
    return (bytes + kPageBytes - 1) / kPageBytes * kPageBytes;
  }

  // False where the system's pages are larger than the arena's, so that one can't be replaced alone.
  static bool can_splice();

  // It has up to this many zones, for threads to allocate from at once. Throws std::system_error if the
  // memory can't be mapped.
  Arena(std::uint64_t bytes, std::size_t zones);
  Arena(const Arena&) = delete;
  Arena& operator=(const Arena&) = delete;
  ~Arena();

  // Single pages are slower to send than blocks. Unless `may_scatter`, they stand in for a missing block only
  // once too many of them lie unused.
  std::optional<Extents> allocate(std::uint64_t bytes, bool may_scatter);

  // `was_spliced` says that the pages were given to the kernel for a zero-copy send. A socket may point at
  // them for as long as it likes, so they are left to it and this address range gets new pages.
  void release(const Extents& extents, bool was_spliced);

  // Leaving pages to the kernel splits their huge page. This rebuilds up to `limit` such pages. Each takes a
  // 2 MiB copy, so call it on one thread, away from the event loops.
  void mend_huge_pages(std::size_t limit);

  [[nodiscard]] std::uint64_t capacity() const { return capacity_; }
  [[nodiscard]] std::uint64_t used() const { return used_.load(std::memory_order_relaxed); }

 private:
  std::span<char> mapping_;
  char* base_ = nullptr;
  const std::uint64_t capacity_;
  const std::uint64_t zone_bytes_;
  std::atomic<std::uint64_t> used_ = 0;
  std::atomic<std::size_t> free_blocks_ = 0;
  std::deque<Zone> zones_;
  std::size_t next_to_mend_ = 0;
};

}  // namespace ringcast::storage
