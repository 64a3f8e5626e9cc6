// An ordered index into the catalogue's manifests, in parts that each have a lock of their own.
#pragma once

#include <array>
#include <boost/container/small_vector.hpp>
#include <map>
#include <mutex>

#include "core/media/stored_manifest.h"

namespace ringcast::media {

// A key's first number chooses its part, so a title's keys are in a few parts that few others use. A lock is
// held only to copy out pointers. Thread-safe.
class Postings {
 public:
  using Key = std::array<std::uint64_t, 3>;
  using Found = boost::container::small_vector<Match, 4>;

  void put(const Key& key, Match match) {
    Part& part = part_of(key);
    const std::lock_guard lock(part.mutex);
    std::swap(part.matches[key], match);
  }
  // Unless another manifest has taken the key.
  void erase(const Key& key, const StoredPtr& stored) {
    Part& part = part_of(key);
    const std::lock_guard lock(part.mutex);
    const auto found = part.matches.find(key);
    if (found != part.matches.end() && found->second.stored == stored) part.matches.erase(found);
  }
  // Up to `limit` from this key on, of those that have its first number.
  [[nodiscard]] Found from(const Key& key, std::size_t limit) const {
    Found found;
    Part& part = part_of(key);
    const std::lock_guard lock(part.mutex);
    for (auto each = part.matches.lower_bound(key);
         each != part.matches.end() && each->first[0] == key[0] && found.size() < limit; ++each)
      found.push_back(each->second);
    return found;
  }

 private:
  static constexpr std::size_t kParts = 256;

  struct alignas(64) Part {
    std::mutex mutex;
    std::map<Key, Match> matches;
  };

  [[nodiscard]] Part& part_of(const Key& key) const { return parts_[(key[0] >> 8U) % kParts]; }

  mutable std::vector<Part> parts_{kParts};
};

}  // namespace ringcast::media
