// What is known of an object's place in its title.
#pragma once

#include <memory>

#include "core/media/catalogue.h"
#include "core/media/place.h"
#include "core/media/segment_index.h"

namespace ringcast {

// It never changes: more knowledge replaces it.
struct Location {
  enum class Role : std::uint8_t {
    unlisted,
    manifest,
    init,
    segment,
    file,  // A manifest lists ranges of it, so what comes next depends on the request.
  };

  media::Place place;
  Role role = Role::unlisted;
  bool is_live = false;
  bool is_shared = false;  // With other titles or positions, so each viewer has a location of its own.
  media::Manifest::Spelling spelling{};
  media::ListId list = 0;  // The manifest that lists it, or that it is.
  std::uint64_t bits_per_second = 0;
  Instant valid_from = Instant::min();
  std::vector<media::Listing::Next> next{};  // Of a segment, in the order that a player asks for them.
  std::uint8_t mirror = 0;
  std::uint64_t head_bytes = 0;                        // Of a file: its init segment and its index.
  std::shared_ptr<const media::SegmentIndex> index{};  // Null until the file has been looked into.

  std::uint64_t own_name = 0;  // Of an object that may be in a chain: its rendition by itself.

  [[nodiscard]] bool is_listed() const { return role != Role::unlisted && role != Role::manifest; }
  [[nodiscard]] bool is_head(http::ByteRange range) const {
    return range.end <= head_bytes || (index && index->is_head(range));
  }
  [[nodiscard]] std::size_t heap_bytes() const {
    std::size_t bytes = sizeof(Location) + (index ? index->heap_bytes() : 0);
    for (const media::Listing::Next& each : next) bytes += sizeof(each) + each.key.size();
    return bytes;
  }
};

using LocationPtr = std::shared_ptr<const Location>;

}  // namespace ringcast
