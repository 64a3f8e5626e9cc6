// What the HLS and DASH parsers share: the limits, the first problem met, and the order of layers.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/media/manifest.h"

namespace ringcast::media {

class Reading {
 public:
  explicit Reading(std::string_view host) : host_(host) {}

  [[nodiscard]] bool ok() const { return problem_ == ManifestProblem::none; }
  // Each of these returns ok().
  bool expect(bool well_formed);
  bool limit(bool within);
  bool count_segments(std::uint64_t count);
  bool count_target(std::size_t bytes);

  // A target, or on another host a URL, as `base` may be too. Nothing if it isn't HTTP or is past a limit.
  std::optional<std::string> resolve(std::optional<std::string_view> base, std::string_view reference);

  [[nodiscard]] ParsedManifest result(Manifest manifest, std::optional<Duration> live_lifetime) const;

 private:
  std::string_view host_;
  ManifestProblem problem_ = ManifestProblem::none;
  std::uint64_t segments_ = 0;
  std::size_t bytes_ = 0;
  bool names_other_hosts_ = false;
};

// The lifetime of a live manifest that is updated this often.
Duration lifetime_for(std::optional<double> update_seconds);

// For each bitrate, how many different ones are lower.
std::vector<unsigned> layers_by_bitrate(std::span<const std::uint64_t> bitrates);

}  // namespace ringcast::media
