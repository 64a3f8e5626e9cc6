#include "core/peer/digest.h"

namespace ringcast::peer {
namespace {

// A sibling that is further behind than both of these begins afresh. The second covers the loss of a drive.
constexpr std::size_t kChangesKept = 131'072;
constexpr std::size_t kTagsForEachChangeKept = 8;
constexpr std::size_t kChangesPerUpdate = 262'144;
// No more parts are added to an update that has this many.
constexpr std::size_t kTagsPerUpdate = 65'536;

}  // namespace

void Digest::count(WideTag tag, int change) {
  if (!(change > 0 ? tags_.add(tag) : tags_.remove(tag))) return;
  const std::lock_guard lock(mutex_);
  changes_.push_back(tag);
  size_ += change;
  for (; changes_.size() > std::max(kChangesKept, static_cast<std::size_t>(std::max<std::int64_t>(0, size_)) /
                                                      kTagsForEachChangeKept);
       changes_.pop_front())
    ++first_change_;
}

DigestUpdate Digest::after(DigestCursor cursor, TagWidth width) const {
  DigestUpdate update;
  std::vector<WideTag> changed;
  {
    const std::lock_guard lock(mutex_);
    const std::uint64_t end = first_change_ + changes_.size();
    update.is_fresh_start =
        cursor.change < first_change_ || cursor.change > end || cursor.part > kDigestParts;
    if (update.is_fresh_start) cursor = {end, 0};
    update.next = {std::min(end, cursor.change + kChangesPerUpdate), cursor.part};
    changed.assign(changes_.begin() + static_cast<std::ptrdiff_t>(cursor.change - first_change_),
                   changes_.begin() + static_cast<std::ptrdiff_t>(update.next.change - first_change_));
  }
  DigestUpdate::ExtraBytes extra;
  for (const WideTag tag : changed) {
    const bool is_held = width == TagWidth::wide ? tags_.contains(tag) : !tags_.details_of(tag.name).empty();
    (is_held ? update.held : update.gone).push_back(tag.name);
    (is_held ? extra.held : extra.gone).push_back(tag.detail);
  }
  const std::size_t enough = update.held.size() + kTagsPerUpdate;
  for (std::uint32_t& part = update.next.part; part < kDigestParts && update.held.size() < enough; ++part) {
    for (const WideTag tag : tags_.members_of(part)) {
      update.held.push_back(tag.name);
      extra.held.push_back(tag.detail);
    }
  }
  if (width == TagWidth::wide) update.extra = std::move(extra);
  return update;
}

void Claims::clear() {
  size_ = 0;
  cursor_ = {};
  tags_.clear();
}

bool Claims::apply(const DigestUpdate& update, std::size_t max_tags) {
  const auto& extra = update.extra;
  const bool follows =
      cursor_.change > 0 && update.next.change >= cursor_.change && is_wide_ == extra.has_value();
  const bool is_sound =
      (update.is_fresh_start || follows) && update.next.part <= kDigestParts &&
      (!extra || (extra->held.size() == update.held.size() && extra->gone.size() == update.gone.size()));
  if (update.is_fresh_start || !is_sound) clear();
  if (!is_sound) return false;
  is_wide_ = extra.has_value();
  std::size_t size = size_;
  for (std::size_t i = 0; i < update.gone.size(); ++i)
    size -= tags_.remove({update.gone[i], extra ? extra->gone[i] : std::uint8_t{0}}) ? 1 : 0;
  for (std::size_t i = 0; i < update.held.size(); ++i)
    size += tags_.add_once({update.held[i], extra ? extra->held[i] : std::uint8_t{0}}) ? 1 : 0;
  size_ = size;
  cursor_ = update.next;
  if (size > max_tags) clear();
  return size <= max_tags;
}

}  // namespace ringcast::peer
