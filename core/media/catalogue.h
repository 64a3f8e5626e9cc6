// What manifests have said about the URLs that they list. Each URL is given as its cache key.
#pragma once

#include <cstdint>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "core/http/range.h"
#include "core/media/manifest.h"
#include "core/media/target_index.h"

namespace ringcast::media {

ListId list_id_of(std::string_view manifest_key);

// Where a viewer last was in a list that it has been reading.
struct alignas(8) Footprint {
  static constexpr std::uint32_t kPositions = 1U << 24U;
  static constexpr std::uint32_t kAtStart = kPositions - 1;  // It has read only the list itself.

  ListId list = 0;
  std::uint32_t position : 24 = kAtStart;  // The low bits.
  std::uint32_t mirror : 8 = 0;
};

// The viewer that a lookup is for.
struct Asker {
  std::uint64_t viewer = 0;
  std::span<const Footprint> trail{};  // Newest first.
};

// What a title is called, for people to read.
struct Caption {
  std::string_view manifest;  // The key of the one that a player begins with.
  std::string_view rendition;
  std::uint64_t bits_per_second = 0;  // 0 where no manifest states it.
  bool is_private = false;
  std::array<StoredPtr, 2> sources{};  // Which have the texts.
};

// Where a request lies in a title. Ids are hashes that stay the same when a manifest is read again.
struct Listing {
  // Shared by the renditions that a viewer switches among, and whose positions line up. Audio and video
  // differ.
  std::uint64_t ring = 0;
  std::uint64_t rendition = 0;
  ListId list = 0;
  unsigned mirror = 0;
  std::uint64_t owner = 0;  // Of the copy of the manifest that says all this.
  Caption caption;
  unsigned layer = 0;         // 0 is the base: by dependencyId where there is one, and otherwise by bitrate.
  bool is_in_ranges = false;  // The URL is a file of which ranges are listed.
  bool is_init = false;
  // The answer depends on the viewer: other titles or positions have it too, or what follows has a token.
  bool is_shared = false;
  Manifest::Spelling spelling = Manifest::Spelling::alike;
  std::uint64_t position = 0;                  // Consecutive segments have consecutive positions.
  std::uint64_t first_position = 0;            // Of the rendition, or of its live window.
  std::optional<std::uint64_t> last_position;  // Nothing while it is live.
  std::optional<http::ByteRange> range;        // The listed one that holds the offset.
  std::uint64_t head_bytes = 0;                // Of a file in ranges: those before its first segment.
  // A copy from before this is of an earlier run of a live encoder, which reused the name.
  Instant valid_from = Instant::min();
  bool is_exact = true;  // False if only the path is listed, with another query.

  // What a viewer who goes on will ask for next, if that has been published.
  struct Next {
    std::string key;
    std::optional<http::ByteRange> range;
  };
  std::optional<Next> next;
  std::optional<Next> next_init;  // Where that needs a new one.
};

// Thread-safe. A manifest never changes once it is added, so a lookup holds no lock while it reads one. Past
// `max_bytes` it forgets the manifests that have gone longest unused.
class Catalogue {
 public:
  explicit Catalogue(std::size_t max_bytes);

  // Replaces what the same copy of the manifest said before. True if its live stream has started again.
  bool add(std::string_view key, Manifest manifest, Instant now, Copy copy = {});
  // `offset` is a byte that is asked for.
  std::optional<Listing> find(std::string_view key, std::uint64_t offset, const Asker& asker = {}) const;

  [[nodiscard]] std::optional<Caption> caption_of_rendition(std::uint64_t rendition) const;
  [[nodiscard]] std::optional<Caption> caption_of_manifest(std::string_view key) const;
  // Those of the master playlist that lists this one.
  [[nodiscard]] Variables variables_for(std::string_view key) const;

  [[nodiscard]] std::size_t heap_bytes() const { return bytes_; }

 private:
  void identify(StoredManifest& fresh, const StoredPtr& previous) const;
  [[nodiscard]] StoredPtr copy_for(ListId list, std::uint64_t viewer) const;
  [[nodiscard]] std::optional<Match> match_of(const Asker& asker, std::string_view key, std::uint64_t offset,
                                              const Matches& matches) const;
  [[nodiscard]] std::optional<Match> member_of_master(const StoredManifest& stored) const;
  [[nodiscard]] static Caption caption_of(const Match& match, const std::optional<Match>& member);
  // Null if there is none.
  [[nodiscard]] StoredPtr first_copy_from(const Postings::Key& key) const;
  void insert(const StoredPtr& stored);
  void forget(const StoredPtr& stored);
  StoredPtr least_used(const StoredPtr& spared);
  TargetIndex& index_for(const Manifest& manifest);

  const std::size_t max_bytes_;
  Relaxed<std::uint64_t> serial_ = 0;
  std::array<std::mutex, 256> adding_;  // Readings of one copy are added one at a time.
  Postings by_copy_;                    // By list, owner and spelling.
  Postings by_rendition_;               // And then the newest first.
  TargetIndex segments_;
  TargetIndex playlists_;  // What master playlists list.

  std::mutex order_mutex_;
  std::list<StoredPtr>
      order_;  // The next to be forgotten last, unless it has been used since it was put first.
  Relaxed<std::size_t> bytes_ = 0;
};

}  // namespace ringcast::media
