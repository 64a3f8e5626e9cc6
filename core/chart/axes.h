// The axes of a chart of shares against sizes.
#pragma once

#include "core/chart/svg.h"

namespace ringcast::chart {

struct Axes {
  double left, top, right, bottom;
  double inset = 0;  // From the sides to the least and the most bytes.
  std::uint64_t least_bytes = 0, most_bytes = 0;
  bool is_log = true;
  int step_percent = 1, top_percent = 1;

  void reach(double share, int step);
  [[nodiscard]] double x(std::uint64_t bytes) const;
  [[nodiscard]] double y(double share) const;

  void draw_rule(Svg& svg, double share, std::string_view style) const;
  void draw_shares(Svg& svg, std::string_view zero_style, std::string_view style) const;
  // Names those of the ascending `sizes` that have room, each below a tick that rises to `tick_top`.
  void draw_sizes(Svg& svg, std::string_view caption, const std::vector<std::uint64_t>& sizes,
                  std::string (*name)(std::uint64_t), double tick_top, std::string_view style) const;
};

}  // namespace ringcast::chart
