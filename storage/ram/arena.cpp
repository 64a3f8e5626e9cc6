#include "storage/ram/arena.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <system_error>
#include <thread>

namespace ringcast::storage {
namespace {

// Pages left over in partly used blocks may idle up to this fraction of the arena.
constexpr std::uint64_t kIdlePagesDivisor = 64;
constexpr std::uint64_t kSmallestZone = 16 * kMiB;

// Where this thread last freed memory, which in a full arena is where there is some.
thread_local std::size_t likeliest_zone = std::hash<std::thread::id>()(std::this_thread::get_id());

}  // namespace

bool Arena::can_splice() { return sysconf(_SC_PAGESIZE) == static_cast<long>(kPageBytes); }

Arena::Arena(std::uint64_t bytes, std::size_t zones)
    : capacity_(bytes / Zone::kBlockBytes * Zone::kBlockBytes),
      zone_bytes_((std::max(kSmallestZone, bytes / zones) / Zone::kHugePageBytes + 1) *
                  Zone::kHugePageBytes) {
  constexpr std::size_t kHugePageBytes = Zone::kHugePageBytes;
  const std::size_t usable = (bytes / kHugePageBytes + 1) * kHugePageBytes;
  const std::size_t mapped = usable + kHugePageBytes;
  void* start = mmap(nullptr, mapped, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (start == MAP_FAILED) {
    throw std::system_error(errno, std::generic_category(),
                            "cannot reserve " + format_size(bytes) + " of RAM");
  }
  mapping_ = {static_cast<char*>(start), mapped};
  base_ = mapping_.data() + (-reinterpret_cast<std::uintptr_t>(start) % kHugePageBytes);
  // All three are advice: without huge pages sending is slower, and nothing else changes.
  madvise(base_, usable, MADV_HUGEPAGE);
  madvise(start, mapped, MADV_DONTDUMP);
  madvise(start, mapped, MADV_DONTFORK);
  // Last, so that a size that the system lacks is refused before gigabytes of tables are filled.
  for (std::uint64_t offset = 0; offset < capacity_; offset += zone_bytes_)
    zones_.emplace_back(Extent(base_ + offset, std::min(zone_bytes_, capacity_ - offset)), free_blocks_);
}

Arena::~Arena() { munmap(mapping_.data(), mapping_.size()); }

// The bytes are counted as used before they are taken, and until they are back, so the zones have them.
std::optional<Extents> Arena::allocate(std::uint64_t bytes, bool may_scatter) {
  bytes = rounded(bytes);
  std::uint64_t used = used_;
  do {
    const std::uint64_t free_bytes = capacity_ - used;
    const std::uint64_t in_blocks = std::min(free_bytes, free_blocks_ * Zone::kBlockBytes);
    const bool lacks_blocks = bytes / Zone::kBlockBytes > in_blocks / Zone::kBlockBytes;
    if (bytes > free_bytes ||
        (lacks_blocks && !may_scatter && free_bytes - in_blocks < capacity_ / kIdlePagesDivisor))
      return std::nullopt;
  } while (!used_.compare_exchange_weak(used, used + bytes));

  Extents extents;
  for (std::size_t pages = bytes / kPageBytes, tried = 0, first = likeliest_zone % zones_.size(); pages > 0;
       ++tried) {
    likeliest_zone = (first + tried) % zones_.size();
    pages -= zones_[likeliest_zone].take(pages, /*may_scatter=*/tried >= zones_.size(), extents);
  }
  return extents;
}

void Arena::release(const Extents& extents, bool was_spliced) {
  for (const Extent extent : extents) {
    // If the pages can't be replaced (they are locked in memory), losing them beats corrupting a response.
    if (was_spliced && madvise(extent.data(), extent.size(), MADV_DONTNEED) != 0) continue;
    likeliest_zone = static_cast<std::size_t>(extent.data() - base_) / zone_bytes_;
    zones_[likeliest_zone].give_back(extent, was_spliced);
    used_ -= extent.size();
  }
}

void Arena::mend_huge_pages(std::size_t limit) {
  for (std::size_t tried = 0; tried < zones_.size() && limit > 0; ++tried)
    limit -= zones_[++next_to_mend_ % zones_.size()].mend_huge_pages(limit);
}

}  // namespace ringcast::storage
