#include "core/sim/plot.h"

#include <array>

#include "core/chart/axes.h"

namespace ringcast::sim {
namespace {

constexpr std::string_view kHeading = "Byte hit ratio by cache size";
constexpr std::size_t kMostCaptionCharacters = 110;
constexpr double kLegendLeft = 724;
constexpr std::uint64_t kLogFromRatio = 8;

struct Style {
  std::string_view colour;
  std::string_view dashes;
  std::string_view marker;
};
constexpr std::string_view kDot = "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0";
constexpr std::string_view kSquare = "m-3-3h6v6h-6z";
constexpr std::string_view kTriangle = "m0-4.5l4 7.5h-8z";
constexpr std::string_view kDiamond = "m0-4.5l4.5 4.5l-4.5 4.5l-4.5-4.5z";
// No two differ by colour alone.
constexpr auto kStyles = std::to_array<Style>({{"#0b5fc4", "none", kDot},
                                               {"#d55e00", "none", kSquare},
                                               {"#00875f", "none", kTriangle},
                                               {"#8e44ad", "none", kDiamond},
                                               {"#b8860b", "7 4", kDot},
                                               {"#c81e3c", "7 4", kSquare},
                                               {"#1496b4", "7 4", kTriangle},
                                               {"#7a4b2a", "7 4", kDiamond},
                                               {"#d1569f", "2 4", kSquare},
                                               {"#668a14", "2 4", kTriangle},
                                               {"#24292f", "2 4", kDiamond}});

void draw_policy(chart::Svg& svg, const chart::Axes& axes, Results results, std::size_t row) {
  const Style& style = kStyles[row % kStyles.size()];
  const double legend_y = axes.top + 6 + 24 * static_cast<double>(row);
  std::string line = concat("M", chart::point(kLegendLeft, legend_y), "h36");
  std::string markers = concat("M", chart::point(kLegendLeft + 18, legend_y), style.marker);
  for (const Result& result : results) {
    const std::string point = chart::point(axes.x(result.ram), axes.y(result.outcome.byte_hit_ratio()));
    append(line, &result == results.data() ? "M" : "L", point);
    append(markers, "M", point, style.marker);
  }
  svg.path(line, concat(R"(fill="none" stroke-width="2" stroke-linejoin="round" stroke=")", style.colour,
                        R"(" stroke-dasharray=")", style.dashes, "\""));
  svg.path(markers, concat("fill=\"", style.colour, "\""));
  svg.label(kLegendLeft + 44, legend_y + 4, 1, results.front().policy, R"(fill="#1f2328")");
}

}  // namespace

std::string render_svg(Results results, std::string_view caption, std::optional<double> target) {
  std::vector<std::uint64_t> sizes;
  double highest = target.value_or(0);
  for (const Result& result : results) {
    sizes.push_back(result.ram);
    highest = std::max(highest, result.outcome.byte_hit_ratio());
  }
  std::ranges::sort(sizes);
  chart::Axes axes{.left = 64, .top = 80, .right = 700, .bottom = 456, .inset = 20};
  axes.least_bytes = sizes.front();
  axes.most_bytes = sizes.back();
  axes.is_log = sizes.back() / kLogFromRatio >= sizes.front();
  axes.reach(highest, highest > 0.4 ? 10 : highest > 0.1 ? 5 : 1);

  chart::Svg svg;
  svg.path("M0 0H860V520H0z", R"(fill="#fff")");
  svg.label(axes.left, 34, 1, kHeading, R"(font-size="19" font-weight="600" fill="#1f2328")");
  svg.label(axes.left, 56, 1, caption, "", kMostCaptionCharacters);
  axes.draw_shares(svg, R"(stroke="#8c959f")", R"(stroke="#e4e8ec")");
  axes.draw_sizes(svg, "RAM", sizes, readable_size, axes.bottom, R"(stroke="#8c959f")");
  if (target) {
    axes.draw_rule(svg, *target, R"(stroke="#57606a" stroke-dasharray="4 4")");
    svg.label(axes.left + 6, axes.y(*target) - 6, 1, fmt::format("target {:g}%", 100 * *target));
  }
  std::vector<Results> policies;
  while (!results.empty()) policies.push_back(take_policy(results));
  // The first policy is drawn last, so that it lies on top.
  for (std::size_t row = policies.size(); row-- > 0;) draw_policy(svg, axes, policies[row], row);
  return svg.markup(R"(xmlns="http://www.w3.org/2000/svg" width="860" height="520" viewBox="0 0 860 520" )"
                    R"(role="img" font-family="Helvetica, Arial, sans-serif" font-size="13" fill="#57606a")",
                    kHeading);
}

}  // namespace ringcast::sim
