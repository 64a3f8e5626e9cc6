#include "core/chart/axes.h"
#include "core/plan/drawings.h"
#include "core/plan/figures.h"

namespace ringcast::plan {
namespace {

constexpr std::string_view kStrong = R"(class="strong")";
constexpr std::string_view kGrid = R"(class="grid")";

void draw_method(chart::Svg& svg, const chart::Axes& axes, const Plan& plan, std::size_t method) {
  const Outcome& outcome = plan.outcomes[method];
  // The curves rise, so the corner at the lower right is free.
  const double legend_x = axes.right - 190;
  const double legend_y = axes.bottom - 22 * static_cast<double>(kMethodNames.size() - method) + 4;
  std::string line = concat("M", chart::point(legend_x, legend_y), "h36");
  for (const BudgetPoint& at : plan.budgets)
    append(line, &at == plan.budgets.data() ? "M" : "L",
           chart::point(axes.x(at.bytes), axes.y(at.savings[method])));
  svg.begin_group(chart::of_class(outcome.name));
  svg.path(line, R"(class="curve")");
  svg.circle(axes.x(plan.question.budget_bytes), axes.y(outcome.saving), 4.5, "");
  svg.end_group();
  svg.label(legend_x + 46, legend_y + 4, 1, outcome.name, kStrong);
  svg.label(axes.right - 16, legend_y + 4, -1, percent(outcome.saving), kStrong);
}

}  // namespace

std::string draw_savings(const Plan& plan) {
  chart::Axes axes{.left = 64, .top = 30, .right = 1050, .bottom = 346};
  axes.least_bytes = plan.budgets.front().bytes;
  axes.most_bytes = plan.budgets.back().bytes;
  double highest = 0;
  for (const BudgetPoint& at : plan.budgets) highest = std::max(highest, std::ranges::max(at.savings));
  axes.reach(highest, highest > 0.6 ? 20 : highest > 0.25 ? 10 : highest > 0.06 ? 5 : 1);
  std::vector<std::uint64_t> ticks;  // 1, 2, 5, 10 and so on.
  for (std::uint64_t n = 1; n <= axes.most_bytes; n = ticks.size() % 3 == 2 ? n / 2 * 5 : n * 2)
    ticks.push_back(n);
  chart::Svg svg;
  axes.draw_shares(svg, kGrid, kGrid);
  axes.draw_sizes(svg, "budget", ticks, size_text, axes.top, kGrid);

  const double x = axes.x(plan.question.budget_bytes);
  const int side = x < axes.left + 60 ? 1 : x > axes.right - 60 ? -1 : 0;
  svg.path(concat("M", chart::point(x, axes.top - 6), "L", chart::point(x, axes.bottom)), R"(class="mark")");
  svg.label(x, axes.top - 12, side, "this plan: " + size_text(plan.question.budget_bytes), kStrong);
  // The first method is drawn last, so that it lies on top.
  for (std::size_t method = kMethodNames.size(); method-- > 0;) draw_method(svg, axes, plan, method);
  return svg.markup(
      R"(class="chart" viewBox="0 0 1080 400" role="img" aria-label="Hops saved against budget")");
}

}  // namespace ringcast::plan
