#include "daemon/broadcast/broadcasts.h"

namespace ringcast {
namespace {

constexpr std::uint64_t kSmallestWindowBytes = 512 * kKiB;
constexpr std::uint64_t kLargestWindowBytes = 32 * kMiB;

}  // namespace

std::shared_ptr<Broadcast> Broadcasts::find(std::string_view key, http::FieldSpan request) const {
  const std::lock_guard lock(mutex_);
  for (auto [each, end] = by_key_.equal_range(key); each != end; ++each) {
    const Broadcast::Facts& facts = each->second->facts();
    if (facts.vary.variant(request) == facts.variant) return each->second;
  }
  return nullptr;
}

bool Broadcasts::add(const std::shared_ptr<Broadcast>& broadcast) {
  const std::lock_guard lock(mutex_);
  if ((by_key_.size() + 1) * kSmallestWindowBytes > budget_) return false;
  by_key_.emplace(broadcast->facts().key, broadcast);
  size_ = by_key_.size();
  return true;
}

void Broadcasts::remove(const Broadcast& broadcast) {
  const std::lock_guard lock(mutex_);
  const auto [first, end] = by_key_.equal_range(broadcast.facts().key);
  const auto found =
      std::find_if(first, end, [&](const auto& each) { return each.second.get() == &broadcast; });
  if (found != end) by_key_.erase(found);
  size_ = by_key_.size();
}

std::uint64_t Broadcasts::window_bytes() const {
  return std::min(kLargestWindowBytes, budget_ / std::max<std::size_t>(size_, 1));
}

}  // namespace ringcast
