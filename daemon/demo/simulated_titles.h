// Made-up HLS titles for the demo's simulated viewers. Their segments hold no video.
#pragma once

#include <array>
#include <optional>
#include <string>

#include "core/base/time.h"

namespace ringcast {

struct SimulatedTitle {
  std::string_view name;
  unsigned segments;

  [[nodiscard]] std::string master_target() const;
  [[nodiscard]] std::string playlist_target(std::size_t rendition) const;
  [[nodiscard]] std::string segment_target(std::size_t rendition, unsigned number) const;
};

// The most watched first.
inline constexpr auto kSimulatedTitles = std::to_array<SimulatedTitle>({{"cup-final", 160},
                                                                        {"harbour-lights", 140},
                                                                        {"evening-news", 90},
                                                                        {"deep-sea", 120},
                                                                        {"old-western", 150}});
inline constexpr auto kSimulatedBitrates = std::to_array<std::size_t>({600'000, 1'400'000});
inline constexpr Duration kSimulatedSegment{500};

// Nothing for a path that is none of theirs.
std::optional<std::string> simulated_file(std::string_view path);

}  // namespace ringcast
