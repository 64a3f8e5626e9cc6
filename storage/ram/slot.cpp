#include "storage/ram/slot.h"

#include <algorithm>
#include <cstring>

namespace ringcast::storage {

Slot::Slot(Arena& arena, Extents extents, std::size_t capacity, Purpose purpose)
    : arena_(arena), extents_(std::move(extents)), capacity_(capacity), purpose_(std::move(purpose)) {}

Slot::~Slot() {
  if (purpose_.watcher && complete() && !was_read()) purpose_.watcher->on_wasted(size());
  arena_.release(extents_, was_spliced());
}

void Slot::commit() {
  if (purpose_.watcher) purpose_.watcher->on_fetched(size());
  set(kComplete);
}

std::span<char> Slot::room() const {
  std::size_t skip = size();
  const std::size_t left = capacity_ - skip;
  for (const Extent extent : extents_) {
    if (skip < extent.size()) return extent.subspan(skip, std::min(extent.size() - skip, left));
    skip -= extent.size();
  }
  return {};
}

void Slot::append(std::string_view bytes) {
  for (auto target = room(); !bytes.empty() && !target.empty(); target = room()) {
    const std::size_t count = std::min(target.size(), bytes.size());
    std::memcpy(target.data(), bytes.data(), count);
    publish(count);
    bytes.remove_prefix(count);
  }
}

std::span<std::string_view> Slot::view(std::size_t begin, std::size_t end,
                                       std::span<std::string_view> pieces) const {
  end = std::min(end, size());
  std::size_t count = 0;
  std::size_t offset = 0;
  for (const Extent extent : extents_) {
    if (begin >= end || count == pieces.size()) break;
    if (begin < offset + extent.size()) {
      const std::size_t bytes = std::min(end, offset + extent.size()) - begin;
      pieces[count++] = {extent.data() + (begin - offset), bytes};
      begin += bytes;
    }
    offset += extent.size();
  }
  return pieces.first(count);
}

std::vector<Extent> Slot::pages(std::size_t bytes) const {
  std::vector<Extent> pages;
  for (const auto* extent = extents_.data(); bytes > 0; bytes -= pages.back().size(), ++extent)
    pages.push_back(extent->first(std::min(bytes, extent->size())));
  return pages;
}

bool Slot::set(Flag flag) {
  // Looking first keeps a hot slot's cache line shared among cores.
  if ((state_.load(std::memory_order_relaxed) & flag) != 0) return false;
  const unsigned before = state_.fetch_or(flag);
  constexpr unsigned kUsed = kComplete | kRead;
  if (purpose_.watcher && (before & kUsed) != kUsed && ((before | flag) & kUsed) == kUsed) {
    purpose_.watcher->on_used(size());
  }
  return (before & flag) == 0;
}

}  // namespace ringcast::storage
