// What the catalogue holds of one manifest, and a place in that.
#pragma once

#include <list>
#include <memory>

#include "core/base/relaxed.h"
#include "core/media/manifest.h"

namespace ringcast::media {

// Names one playlist or MPD, whoever reads it and whenever. Never 0.
using ListId = std::uint32_t;

// Tells apart what one manifest says to different viewers. All is 0 for one that is the same for all.
struct Copy {
  std::uint64_t owner = 0;     // The viewer.
  std::uint64_t spelling = 0;  // A hash of its whole URL, since viewers may share an address.
  bool is_private = false;     // Even its URL may be a secret.
};

struct StoredManifest;
using StoredPtr = std::shared_ptr<const StoredManifest>;

// A manifest as the catalogue holds it.
struct StoredManifest {
  struct Ids {
    std::uint64_t ring = 0;
    std::uint64_t rendition = 0;
    std::uint64_t shift = 0;  // Added to the manifest's positions, modulo 2^64.
    // The same where another manifest lists the same media, as HLS and DASH of one title often do.
    std::uint64_t content = 0;
  };

  ListId list = 0;
  Copy copy;
  std::string key;
  Manifest manifest;
  std::uint64_t serial = 0;
  Instant valid_from = Instant::min();
  std::uint64_t title = 0;
  std::vector<Ids> ids{};  // One for each rendition.
  std::size_t bytes = 0;

  // All else stays as it is once the manifest is in the catalogue.
  mutable Relaxed<bool> was_used = false;
  mutable std::optional<std::list<StoredPtr>::iterator> place{};  // Under the lock of the catalogue's list.
};

struct Match {
  StoredPtr stored;
  std::uint32_t index = 0;
  std::uint32_t pattern = 0;
  std::optional<std::uint64_t> position;  // Nothing for an offset of a single file that no range holds.
  bool may_repeat = false;

  [[nodiscard]] const Rendition& rendition() const { return stored->manifest.renditions[index]; }
  [[nodiscard]] const Pattern& its_pattern() const { return rendition().segments.patterns()[pattern]; }
  [[nodiscard]] const StoredManifest::Ids& ids() const { return stored->ids[index]; }
};

}  // namespace ringcast::media
