// Keeps a sibling's copy from undoing a purge: it must be younger than the purge.
#pragma once

#include <deque>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>

#include "core/base/hash.h"
#include "core/base/time.h"

namespace ringcast::peer {

// Not thread-safe.
class RecentPurges {
 public:
  // Once too many are remembered, the oldest counts for every key; unless it was only an invalidation by an
  // unsafe method, which any client can cause.
  void note(std::string_view key, bool is_prefix, bool is_operators, Instant now) {
    Purges& purges = is_prefix ? prefixes_ : (is_operators ? purged_ : invalidated_);
    purges.push_back({is_prefix ? std::string(key) : std::string(), hash_text(key), now});
    if (!is_prefix) latest_[purges.back().hash] = now;
    if (purges.size() <= (is_prefix ? kMaxPrefixes : kMaxKeys)) return;
    const Purge& oldest = purges.front();
    if (is_operators) everything_ = std::max(everything_.value_or(oldest.time), oldest.time);
    const auto found = latest_.find(oldest.hash);
    if (!is_prefix && found != latest_.end() && found->second == oldest.time) latest_.erase(found);
    purges.pop_front();
  }

  // `keys` are in order. A title's worth counts as one purge of what they all begin with.
  void note_all(std::span<const std::string> keys, bool is_prefix, bool is_operators, Instant now) {
    if (keys.size() > kMaxKeysAtOnce) {
      const std::string& first = keys.front();
      return note({first.begin(), std::ranges::mismatch(first, keys.back()).in1}, /*is_prefix=*/true,
                  is_operators, now);
    }
    for (const std::string& key : keys) note(key, is_prefix, is_operators, now);
  }

  // When the key was last purged, or may have been.
  [[nodiscard]] std::optional<Instant> latest(std::string_view key) const {
    std::optional<Instant> time = everything_;
    if (const auto found = latest_.find(hash_text(key)); found != latest_.end())
      time = std::max(time, std::optional(found->second));
    for (const Purge& purge : prefixes_) {
      if (key.starts_with(purge.prefix)) time = std::max(time, std::optional(purge.time));
    }
    return time;
  }

 private:
  static constexpr std::size_t kMaxKeys = 16'384;
  static constexpr std::size_t kMaxKeysAtOnce = 512;
  static constexpr std::size_t kMaxPrefixes = 256;

  struct Purge {
    std::string prefix;
    std::uint64_t hash;
    Instant time;
  };
  using Purges = std::deque<Purge>;

  Purges purged_;
  Purges invalidated_;
  Purges prefixes_;
  std::unordered_map<std::uint64_t, Instant> latest_;
  std::optional<Instant> everything_;
};

}  // namespace ringcast::peer
