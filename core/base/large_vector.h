// A vector for tables that are read at random and are far larger than the processor's address cache covers.
#pragma once

#include <sys/mman.h>

#include <new>
#include <vector>

#include "core/base/units.h"

namespace ringcast {

template <typename T>
struct HugePageAllocator {
  using value_type = T;

  HugePageAllocator() = default;
  template <typename Other>
  explicit HugePageAllocator(const HugePageAllocator<Other>& /*other*/) {}
  bool operator==(const HugePageAllocator&) const = default;

  T* allocate(std::size_t count) {
    void* start = operator new(count * sizeof(T), alignment(count));
    if (count * sizeof(T) >= kHugePageBytes) madvise(start, count * sizeof(T), MADV_HUGEPAGE);
    return static_cast<T*>(start);
  }
  void deallocate(T* start, std::size_t count) { operator delete(start, alignment(count)); }

 private:
  static constexpr std::size_t kHugePageBytes = 2 * kMiB;
  static std::align_val_t alignment(std::size_t count) {
    return std::align_val_t{count * sizeof(T) >= kHugePageBytes ? kHugePageBytes : alignof(T)};
  }
};

template <typename T>
using LargeVector = std::vector<T, HugePageAllocator<T>>;

}  // namespace ringcast
