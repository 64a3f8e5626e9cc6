// From a target to the manifests that list it. It holds one entry for each pattern, not for each segment.
#pragma once

#include "core/media/postings.h"

namespace ringcast::media {

std::uint64_t mix(std::uint64_t seed, std::string_view text);

struct Matches {
  boost::container::small_vector<Match, 4> all;
  bool by_path = false;  // No manifest lists the full target.
};

// Thread-safe.
class TargetIndex {
 public:
  // Every viewer may have a copy of one manifest, so a lookup tries only the newest that list a pattern.
  static constexpr std::size_t kMaxCandidates = 16;

  void insert(const StoredPtr& stored);
  void erase(const StoredPtr& stored);
  [[nodiscard]] Matches find(std::string_view target, std::uint64_t offset) const;

  // What insert() allocates.
  static std::size_t bytes_for(const Manifest& manifest);

 private:
  static void for_each_key(const StoredPtr& stored, auto use);
  [[nodiscard]] bool has(std::uint64_t key) const { return !postings_.from({key}, 1).empty(); }
  void collect(std::uint64_t key, std::string_view target, std::uint64_t offset, Matches& matches) const;

  Postings postings_;
};

}  // namespace ringcast::media
