// A ring as a picture: a lane for each rendition, the viewers on them, and which tier holds each position.
#pragma once

#include <string>
#include <vector>

#include "core/ring/ring.h"

namespace ringcast::ring {

struct Timeline {
  static constexpr std::size_t kMaxColumns = 600;
  static constexpr std::size_t kMaxViewers = 200;
  // RAM is shown where both tiers hold a slot.
  enum class Tier : char { none = '.', flash = 'f', ram = 'r' };

  struct Lane {
    std::uint64_t rendition = 0;
    std::string tiers;  // One for each column.
  };
  struct Marker {
    std::size_t lane = 0;
    std::size_t column = 0;
    bool is_playing = false;
  };
  // From a viewer up to the next one ahead, with every slot between them in RAM.
  struct LinkRun {
    std::size_t lane = 0;
    std::size_t first_column = 0;
    std::size_t last_column = 0;

    bool operator==(const LinkRun&) const = default;
  };

  // With no slot marked.
  explicit Timeline(const Ring& ring);

  void mark(std::size_t lane, std::int64_t position, Tier tier);
  [[nodiscard]] std::vector<LinkRun> link_runs() const;

  std::int64_t first = 0;
  std::int64_t last = 0;
  // Positions in one column. A column shows the first of them.
  std::int64_t step = 1;
  std::uint32_t playing = 0;
  std::vector<Lane> lanes;      // The highest layer first.
  std::vector<Marker> viewers;  // In order of position; one in each stretch, if there are too many.
};

}  // namespace ringcast::ring
