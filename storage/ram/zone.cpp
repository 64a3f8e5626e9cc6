#include "storage/ram/zone.h"

#include <linux/mman.h>
#include <sys/mman.h>

#include <algorithm>
#include <bit>
#include <cerrno>
#include <numeric>
#include <utility>

#include "storage/clock.h"

namespace ringcast::storage {

Zone::Zone(Extent memory, std::atomic<std::size_t>& free_blocks)
    : base_(memory.data()),
      all_free_blocks_(free_blocks),
      free_pages_(memory.size() / kBlockBytes, kAllFree),
      free_blocks_(free_pages_.size()),
      split_at_(memory.size() / kHugePageBytes + 1) {
  std::iota(free_blocks_.begin(), free_blocks_.end(), 0);
  all_free_blocks_ += free_blocks_.size();
}

void Zone::set_free_pages(std::size_t block, PageMask mask) {
  free_pages_[block] = mask;
  const auto number = static_cast<std::uint32_t>(block);
  if (mask != 0 && mask != kAllFree) {
    partial_blocks_.insert(number);
    return;
  }
  partial_blocks_.erase(number);
  if (mask == kAllFree) {
    free_blocks_.push_back(number);
    std::ranges::push_heap(free_blocks_, std::greater{});
  }
}

void Zone::take_pages(std::size_t block, std::size_t count, Extents& extents) {
  PageMask mask = free_pages_[block];
  for (; count > 0; --count, mask &= static_cast<PageMask>(mask - 1)) {
    char* page = base_ + block * kBlockBytes + static_cast<std::size_t>(std::countr_zero(mask)) * kPageBytes;
    // An extent stays within one zone.
    if (!extents.empty() && extents.back().data() + extents.back().size() == page && page != base_) {
      extents.back() = {extents.back().data(), extents.back().size() + kPageBytes};
    } else {
      extents.emplace_back(page, kPageBytes);
    }
  }
  set_free_pages(block, mask);
}

std::size_t Zone::take(std::size_t pages, bool may_scatter, Extents& extents) {
  if (!has_pages_.load(std::memory_order_relaxed)) return 0;
  const std::lock_guard lock(mutex_);
  const std::size_t blocks_before = free_blocks_.size();
  std::size_t left = pages;
  while (left > 0) {
    const bool may_use_partial =
        !partial_blocks_.empty() && (left < kPagesPerBlock || (may_scatter && free_blocks_.empty()));
    if (!may_use_partial && free_blocks_.empty()) break;
    const std::size_t block = may_use_partial ? *partial_blocks_.begin() : free_blocks_.front();
    if (!may_use_partial) {
      std::ranges::pop_heap(free_blocks_, std::greater{});
      free_blocks_.pop_back();
    }
    const std::size_t count = std::min(left, static_cast<std::size_t>(std::popcount(free_pages_[block])));
    take_pages(block, count, extents);
    left -= count;
  }
  all_free_blocks_ -= blocks_before - free_blocks_.size();
  has_pages_ = !free_blocks_.empty() || !partial_blocks_.empty();
  return pages - left;
}

void Zone::note_split(std::size_t huge_page) {
  if (std::exchange(split_at_[huge_page], static_cast<float>(seconds_now())) == 0)
    split_pages_.push_back(static_cast<std::uint32_t>(huge_page));
}

void Zone::give_back(Extent extent, bool is_split) {
  const std::lock_guard lock(mutex_);
  const std::size_t blocks_before = free_blocks_.size();
  const auto first = static_cast<std::size_t>(extent.data() - base_) / kPageBytes;
  const std::size_t last = first + extent.size() / kPageBytes;
  for (std::size_t page = first; page < last;) {
    const std::size_t block = page / kPagesPerBlock;
    const std::size_t count = std::min(last, (block + 1) * kPagesPerBlock) - page;
    const unsigned freed = ((1U << count) - 1) << (page % kPagesPerBlock);
    set_free_pages(block, static_cast<PageMask>(free_pages_[block] | freed));
    if (is_split) note_split(page * kPageBytes / kHugePageBytes);
    page += count;
  }
  all_free_blocks_ += free_blocks_.size() - blocks_before;
  has_pages_ = true;
}

std::size_t Zone::mend_huge_pages(std::size_t limit) {
  constexpr double kQuietSeconds = 10;
  std::unique_lock lock(mutex_);
  limit = std::min(limit, split_pages_.size());
  for (std::size_t tried = 0; tried < limit; ++tried) {
    const std::uint32_t huge_page = split_pages_.front();
    split_pages_.pop_front();
    if (seconds_now() - split_at_[huge_page] < kQuietSeconds) {
      split_pages_.push_back(huge_page);
      continue;
    }
    split_at_[huge_page] = 0;
    lock.unlock();
    // The kernel copies into a new page, and refuses with EAGAIN while a socket points at an old one. Other
    // failures (no huge pages, or Linux before 6.1) leave the range to khugepaged.
    const bool busy =
        madvise(base_ + huge_page * kHugePageBytes, kHugePageBytes, MADV_COLLAPSE) != 0 && errno == EAGAIN;
    lock.lock();
    if (busy) note_split(huge_page);
  }
  return limit;
}

}  // namespace ringcast::storage
