#include "storage/volume/purge_journal.h"

#include <algorithm>
#include <ranges>

#include "storage/clock.h"

namespace ringcast::storage {
namespace {

std::size_t bytes_in(const Purge& purge) {
  std::size_t bytes = sizeof purge;
  for (const std::string& key : purge.keys) bytes += key.size();
  return bytes;
}

}  // namespace

bool Purge::covers(const std::string& key) const {
  if (!is_prefix) return std::ranges::binary_search(keys, key);
  return std::ranges::any_of(keys, [&key](const std::string& prefix) { return key.starts_with(prefix); });
}

void PurgeJournal::insert(PurgePtr purge) {
  reserved_ = std::max(reserved_, purge->id);
  if (purges_.contains(purge->id)) return;
  bytes_ += bytes_in(*purge);
  purges_[purge->id] = std::move(purge);
  for (; bytes_ > kMaxBytes && purges_.size() > 1; purges_.erase(purges_.begin()))
    bytes_ -= bytes_in(*purges_.begin()->second);
}

PurgePtr PurgeJournal::add(std::vector<std::string> keys, bool is_prefix) {
  std::ranges::sort(keys);
  const std::lock_guard lock(mutex_);
  auto purge = std::make_shared<const Purge>(
      Purge{std::max(reserved_ + 1, static_cast<std::uint64_t>(date_now() * 1e6)),
            purges_.empty() ? 0 : purges_.rbegin()->first, is_prefix, std::move(keys)});
  insert(purge);
  return purge;
}

void PurgeJournal::restore(PurgePtr purge) {
  const std::lock_guard lock(mutex_);
  insert(std::move(purge));
}

void PurgeJournal::reserve(std::uint64_t id) {
  const std::lock_guard lock(mutex_);
  reserved_ = std::max(reserved_, id);
}

std::uint64_t PurgeJournal::latest() const {
  const std::lock_guard lock(mutex_);
  return purges_.empty() ? 0 : purges_.rbegin()->first;
}

std::vector<PurgePtr> PurgeJournal::after(std::uint64_t id) const {
  std::vector<PurgePtr> later;
  const std::lock_guard lock(mutex_);
  for (auto each = purges_.upper_bound(id); each != purges_.end(); ++each) later.push_back(each->second);
  return later;
}

std::uint64_t PurgeJournal::highest_known() const {
  const std::lock_guard lock(mutex_);
  return reserved_;
}

bool PurgeJournal::is_whole_after(std::uint64_t id) const {
  const std::lock_guard lock(mutex_);
  const auto is_had = [&](std::uint64_t other) { return other <= id || purges_.contains(other); };
  return is_had(reserved_) && std::all_of(purges_.upper_bound(id), purges_.end(),
                                          [&](const auto& each) { return is_had(each.second->previous); });
}

}  // namespace ringcast::storage
