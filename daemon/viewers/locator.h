// Places objects on their titles: by what manifests list, or else by their URLs.
#pragma once

#include <atomic>
#include <mutex>
#include <optional>

#include "core/media/chains.h"
#include "core/media/counters.h"
#include "core/media/naming.h"
#include "daemon/cache/cache.h"
#include "daemon/cache/grid.h"
#include "daemon/viewers/trails.h"

namespace ringcast {

// Thread-safe. An object keeps its location, so a hit takes no lock here unless that depends on the viewer.
class Locator {
 public:
  explicit Locator(Cache& cache);

  // `viewer` is the one whose miss made the object, if that tells anything of the order of URLs.
  void locate_new(Object& object, std::optional<std::uint64_t> viewer);
  // For a viewer who asks for the object. It is located again first, if more has become known.
  LocationPtr follow(Object& object, std::uint64_t viewer, Instant now);
  // For a request for all of an object that has an `own_name`. It is placed by what its viewer read before.
  LocationPtr follow_whole(Object& object, const LocationPtr& location, std::uint64_t viewer, Instant now);
  // Whether to fetch just this range of an object that isn't cached, and not its whole slots.
  bool is_scattered(std::string_view key, http::ByteRange range);
  // The piece to serve a range from, if it is cached as one or should be fetched as one. `viewer` is 0 for
  // none.
  std::optional<Grid> piece_for(const Object& object, http::ByteRange range, std::uint64_t viewer);
  Grid grid_of_piece(const Object& object, std::uint64_t index, std::uint64_t viewer);
  // For an object that a viewer read at another node, or that is being warmed.
  media::Place place_of(std::string_view key, std::uint64_t bytes, std::optional<std::uint64_t> viewer);
  // Whether a manifest names it.
  bool lists(std::string_view key);
  // The range of a file that holds `offset`, as if it were a segment, and that range if it is listed.
  std::pair<Location, std::optional<http::ByteRange>> locate_range(std::string_view key, std::uint64_t offset,
                                                                   std::uint64_t viewer);

  // `viewer` is the one who is given it, if it isn't stored.
  void add_manifest(std::string_view key, media::NamedManifest manifest, media::Copy copy,
                    std::uint64_t viewer);
  media::Variables variables_for(std::string_view manifest_key);
  // What follows a URL in a manifest that has exactly that one, as that manifest spells it. Another viewer's
  // manifest counts only if the URL `has_secret`, which shows that the two are the same.
  std::vector<media::Listing::Next> spelled_after(std::string_view spelling, std::uint64_t offset,
                                                  std::uint64_t viewer, bool has_secret);
  // Whether a viewer has lately asked this cache for something of that site and host.
  bool is_asked_for(std::string_view scope);

  // What manifests say of something, for people to read. The manifest's key is empty if none does.
  struct Caption {
    std::string manifest;
    std::string rendition;
    std::uint64_t bits_per_second = 0;
    bool is_private = false;
  };
  Caption caption_of(std::string_view key);
  // By the keys that the rings know them by.
  Caption caption_of(std::uint64_t ring, std::uint64_t rendition);
  // Changes nothing. The object may be null.
  Location explain(std::string_view key, const Object* object);

 private:
  struct Subject {
    std::string_view key;
    std::uint64_t bytes = 0;
    bool is_manifest = false;
    std::optional<std::uint64_t> excerpt_offset{};
  };

  static Subject subject_of(const Object& object);
  void refresh(Object& object, Instant now);
  void locate(Object& object, std::optional<std::uint64_t> viewer);
  Location location_of(const Subject& subject, std::optional<std::uint64_t> teacher,
                       const media::Asker& asker = {});
  void charge_catalogues();

  Cache& cache_;
  // The low half counts all that was learned, and the high half the live streams that have started again.
  std::atomic<std::uint64_t> version_ = 0;
  Trails trails_;
  std::array<std::mutex, 256> relocating_;  // So that an older location never replaces a newer one.
  media::Catalogue catalogue_;
  media::Catalogue spellings_;
  std::atomic<std::size_t> charged_bytes_ = 0;
  media::Counters counters_;
  media::Chains chains_;
  media::Seeks seeks_;
  std::array<std::atomic<std::uint64_t>, 1024> asked_scopes_{};
};

}  // namespace ringcast
