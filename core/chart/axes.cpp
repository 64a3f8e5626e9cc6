#include "core/chart/axes.h"

#include <cmath>

namespace ringcast::chart {

void Axes::reach(double share, int step) {
  step_percent = step;
  top_percent = step * std::max(1, static_cast<int>(std::ceil(100 * share / step)));
}

double Axes::x(std::uint64_t bytes) const {
  const auto scaled = [this](std::uint64_t n) { return is_log ? std::log(n) : static_cast<double>(n); };
  const double first = scaled(least_bytes);
  const double span = scaled(most_bytes) - first;
  return std::lerp(left + inset, right - inset, span > 0 ? (scaled(bytes) - first) / span : 0.5);
}

double Axes::y(double share) const { return std::lerp(bottom, top, 100 * share / top_percent); }

void Axes::draw_rule(Svg& svg, double share, std::string_view style) const {
  svg.path(concat("M", point(left, y(share)), "L", point(right, y(share))), style);
}

void Axes::draw_shares(Svg& svg, std::string_view zero_style, std::string_view style) const {
  for (int percent = 0; percent <= top_percent; percent += step_percent) {
    draw_rule(svg, percent / 100.0, percent == 0 ? zero_style : style);
    svg.label(left - 8, y(percent / 100.0) + 4, -1, concat(percent, "%"));
  }
}

void Axes::draw_sizes(Svg& svg, std::string_view caption, const std::vector<std::uint64_t>& sizes,
                      std::string (*name)(std::uint64_t), double tick_top, std::string_view style) const {
  constexpr double kLabelGap = 56;
  double last = -kLabelGap;
  for (const std::uint64_t size : sizes) {
    if (size < least_bytes || x(size) - last < kLabelGap) continue;
    last = x(size);
    svg.path(concat("M", point(last, tick_top), "L", point(last, bottom + 5)), style);
    svg.label(last, bottom + 21, 0, name(size));
  }
  svg.label((left + right) / 2, bottom + 46, 0, concat(caption, is_log ? " (log scale)" : ""));
}

}  // namespace ringcast::chart
