// What an HLS, DASH or Smooth Streaming manifest lists, and how long it stays true when its origin doesn't
// say.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/time.h"
#include "core/base/units.h"
#include "core/media/segments.h"

namespace ringcast::media {

// Half the shortest target duration that HLS allows. Used until a manifest is read, and if it can't be.
inline constexpr Duration kUnreadManifestLifetime{500};
inline constexpr Duration kMaxLiveLifetime{1000};

// Limits on one manifest, over all its renditions and periods.
inline constexpr std::size_t kMaxSegments = 300'000;  // A day of 2 s segments in six renditions fits.
inline constexpr std::size_t kMaxExpandedBytes = 32 * kMiB;
inline constexpr std::size_t kMaxTargetBytes = 8 * kKiB;
inline constexpr std::size_t kMaxRenditions = 4096;
inline constexpr std::size_t kMaxPartsPerSegment = 256;
inline constexpr std::size_t kMaxPeriods = 512;
inline constexpr std::size_t kMaxTemplateWidth = 32;
inline constexpr std::size_t kMaxVariables = 256;
inline constexpr unsigned kMaxMirrors = 8;
inline constexpr int kMaxXmlDepth = 32;

// How much is listed, on each side of the live edge, of a template that repeats without end.
inline constexpr std::uint64_t kLiveSegmentsBehind = 2048;
inline constexpr std::uint64_t kLiveSegmentsAhead = 256;

struct Rendition {
  std::string group;  // Names its ring within the manifest.
  std::string name;   // Tells it from the others of its group.
  unsigned layer = 0;
  std::uint64_t first_position = 0;
  std::uint64_t end_position = 0;  // After the last that is published. A live template lists some beyond it.
  std::uint64_t skipped = 0;       // How many a delta playlist leaves out at its start.
  Segments segments;               // In a master playlist, the one target of the media playlist.
  std::uint64_t bits_per_second = 0;  // 0 where it isn't stated.
  Segments lead_ins{};  // The init segments that take over in mid-title, each at the position where it does.
  bool is_for_seeking = false;  // It has only the key frames of what another rendition lists.
  unsigned mirror = 0;          // Above 0, it is the same rendition by another of an MPD's BaseURLs.
};

using Variables = std::map<std::string, std::string, std::less<>>;

struct Manifest {
  enum class Kind : std::uint8_t { master_playlist, media_playlist, mpd };

  // How much the listed URLs differ in what their keys leave out. From the least to the most.
  enum class Spelling : std::uint8_t { alike, uneven, each_its_own };

  Kind kind = Kind::media_playlist;
  bool live = false;
  std::vector<Rendition> renditions;
  Variables variables{};    // Of a master playlist, for its media playlists to import.
  std::uint64_t epoch = 0;  // A hash of when a live MPD says that it began.
  Spelling spelling = Spelling::alike;
};

enum class ManifestProblem : std::uint8_t { none, malformed, too_large };

struct ParsedManifest {
  std::optional<Manifest> manifest;  // Nothing if there is a problem.
  ManifestProblem problem = ManifestProblem::none;
  // Half the time between updates of a live manifest, and at most kMaxLiveLifetime. Nothing for one that no
  // longer changes: a master playlist, a finished one, or a static MPD. Set even if there is a problem.
  std::optional<Duration> live_lifetime;
  bool names_other_hosts = false;
};

struct Provenance {
  std::string_view host;  // A normalised name.
  std::string_view target;
  Date now;
  std::function<Variables()> imports{};  // Asked only by a playlist that needs them.
};

// `text` comes from manifest_text(). What it lists is given as targets, or on other hosts as `http` URLs.
ParsedManifest parse_manifest(std::string_view text, const Provenance& from);

}  // namespace ringcast::media
