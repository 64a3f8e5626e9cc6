#include <cmath>

#include "core/chart/svg.h"
#include "core/plan/drawings.h"
#include "core/plan/figures.h"
#include "core/plan/layout.h"
#include "core/plan/node_names.h"

namespace ringcast::plan {
namespace {

constexpr double kMapWidth = 1080;
constexpr double kMostMapHeight = 880;
constexpr double kBusy = 0.7;  // The utilisation from which a link is marked.
constexpr std::size_t kMostLabels = 60;
constexpr std::size_t kLabelsOnACrowdedMap = 24;
constexpr std::size_t kLabelCharacters = 24;
constexpr double kCharacterWidth = 6.6;
constexpr double kLabelHeight = 14;

struct Box {
  double left;
  double top;
  double right;
  double bottom;

  [[nodiscard]] double overlap(const Box& other) const {
    return std::max(0.0, std::min(right, other.right) - std::max(left, other.left)) *
           std::max(0.0, std::min(bottom, other.bottom) - std::max(top, other.top));
  }
};

void draw_line(chart::Svg& svg, std::string_view kind, Point a, Point b, double width, std::string_view tip) {
  svg.path(concat("M", chart::point(a.x, a.y), "L", chart::point(b.x, b.y)),
           fmt::format(R"(class="{}" stroke-width="{:.1f}")", kind, width), tip);
}

void draw_gateway(chart::Svg& svg, double x, double y, double reach) {
  const std::string sides = fmt::format("l{0:.1f} {0:.1f}l-{0:.1f} {0:.1f}l-{0:.1f}-{0:.1f}z", reach);
  svg.path(concat("M", chart::point(x, y - reach), sides), R"(class="gateway")");
}

// `size` is a line's width, or else a radius.
std::string key_item(std::string_view kind, double size, std::string_view meaning, double width = 26) {
  chart::Svg svg;
  if (kind == "gateway") draw_gateway(svg, 0, 0, size);
  if (kind == "ghost" || kind.starts_with("link")) draw_line(svg, kind, {-7, 0}, {7, 0}, size, "");
  if (kind == "bare" || kind.starts_with("cache")) svg.circle(0, 0, size, chart::of_class(kind));
  const double height = std::max(width, 26.0);
  const std::string frame =
      fmt::format(R"(width="{0}" height="{1}" viewBox="{2} {0} {1}" aria-hidden="true")", width, height,
                  chart::point(-width / 2, -height / 2));
  return concat("<li>", svg.markup(frame), meaning, "</li>");
}

class NetworkMap {
 public:
  explicit NetworkMap(const Plan& plan)
      : plan_(plan),
        network_(plan.question.network),
        names_(network_),
        layout_(lay_out(network_, kMapWidth, kMostMapHeight)) {
    const double spacing = std::sqrt(kMapWidth * layout_.height / static_cast<double>(network_.nodes.size()));
    largest_radius_ = std::clamp(spacing / 4, 2.0, 18.0);
    dot_radius_ = std::clamp(spacing / 20, 0.8, 3.0);
    widest_link_ = std::clamp(spacing / 4, 4.0, 13.0);
    for (const Outcome& outcome : plan.outcomes)
      largest_bytes_ = std::max(largest_bytes_, std::ranges::max(outcome.bytes));
    for (const Load& load : plan.before.loads) heaviest_ = std::max(heaviest_, load.both());
    std::vector<double> radii(network_.nodes.size());
    for (std::size_t node = 0; node < radii.size(); ++node) {
      for (const Outcome& outcome : plan.outcomes)
        radii[node] = std::max(radii[node], radius(outcome.bytes[node]) + 0.5);
    }
    spread_discs(layout_.points, radii);
  }

  std::string draw() && {
    for (std::size_t link = 0; link < network_.links.size(); ++link) stroke("ghost", plan_.before, link, "");
    draw_layer(plan_.before, 0);
    for (std::size_t i = 0; i < plan_.outcomes.size(); ++i) draw_layer(plan_.outcomes[i], i + 1);
    const std::string frame = fmt::format(R"(viewBox="0 0 {0:.0f} {1:.0f}" style="--width:{0:.0f}px" )",
                                          layout_.width, layout_.height);
    return svg_.markup(frame + R"(class="map" role="img" aria-label="Map of the network and its caches")") +
           key();
  }

 private:
  [[nodiscard]] double radius(std::uint64_t bytes) const {
    if (bytes == 0) return dot_radius_;
    return std::max(dot_radius_, largest_radius_ * std::sqrt(static_cast<double>(bytes) /
                                                             static_cast<double>(largest_bytes_)));
  }

  void stroke(std::string_view kind, const Outcome& outcome, std::size_t link, std::string_view tip) {
    constexpr double kHairline = 0.6;
    const double share = heaviest_ > 0 ? outcome.loads[link].both() / heaviest_ : 0;
    draw_line(svg_, kind, layout_.points[network_.links[link].a], layout_.points[network_.links[link].b],
              std::lerp(kHairline, widest_link_, share), tip);
  }

  [[nodiscard]] bool is_gateway(std::uint32_t node) const {
    return std::ranges::binary_search(plan_.question.traffic.gateways, node);
  }
  [[nodiscard]] bool has_coordinates() const {
    return std::ranges::any_of(network_.nodes, [](const Node& node) { return node.coordinates.has_value(); });
  }

  void draw_layer(const Outcome& outcome, std::size_t number) {
    svg_.begin_group(chart::of_class(concat("view", number)));
    for (std::size_t link = 0; link < network_.links.size(); ++link) draw_link(outcome, link);
    const bool is_geographic = has_coordinates();
    for (std::uint32_t node = 0; node < network_.nodes.size(); ++node)
      draw_node(outcome, node, is_geographic && !network_.nodes[node].coordinates);
    draw_labels(outcome);
    svg_.end_group();
  }

  void draw_link(const Outcome& outcome, std::size_t index) {
    const Link& link = network_.links[index];
    const auto used = plan_.utilisation(outcome, index);
    const std::string_view state = used > kFull ? "link over" : used >= kBusy ? "link busy" : "link";
    const std::string tip = concat(
        names_.shown(link.a), " \u2013 ", names_.shown(link.b), ": ", percent(outcome.loads[index].both()),
        " of all traffic", used ? concat(", ", percent(*used), " of ", rate_text(link.bits_per_second)) : "");
    stroke(state, outcome, index, tip);
  }

  void draw_node(const Outcome& outcome, std::uint32_t node, bool is_guessed) {
    const auto [x, y] = layout_.points[node];
    const std::uint64_t bytes = outcome.bytes[node];
    if (is_gateway(node)) draw_gateway(svg_, x, y, reach(outcome, node));
    const std::string tip =
        concat(names_.shown(node), ": ", percent(plan_.question.traffic.demand[node]), " of the demand, ",
               bytes > 0 ? concat(size_text(bytes), ", ", percent(outcome.hit_ratios[node]), " byte hits")
                         : "no cache");
    const std::string kind = concat(bytes > 0 ? "cache" : "bare", is_guessed ? " guessed" : "");
    svg_.circle(x, y, radius(bytes), chart::of_class(kind), tip);
  }

  // How far a node's mark extends.
  [[nodiscard]] double reach(const Outcome& outcome, std::uint32_t node) const {
    return is_gateway(node) ? 1.5 * radius(outcome.bytes[node]) + 7 : radius(outcome.bytes[node]);
  }

  // Gateways first, and then the largest caches. On a crowded map the labels keep their distance.
  void draw_labels(const Outcome& outcome) {
    const bool is_crowded = network_.nodes.size() > kMostLabels;
    std::vector<std::uint32_t> order = sites_in_order(plan_);
    std::ranges::stable_sort(order, std::greater{}, [&](std::uint32_t node) {
      return std::pair(is_gateway(node), outcome.bytes[node]);
    });
    const std::size_t most = is_crowded ? kLabelsOnACrowdedMap : kMostLabels;
    std::vector<Box> labels;
    std::vector<Point> labelled;
    for (const std::uint32_t node : order) {
      const Point at = layout_.points[node];
      const auto is_near = [at](Point other) {
        return std::hypot(at.x - other.x, at.y - other.y) < kMapWidth / 11;
      };
      if (labelled.size() == most) break;
      if (is_crowded && !is_gateway(node) && std::ranges::any_of(labelled, is_near)) continue;
      labelled.push_back(at);
      draw_label(outcome, node, labels);
    }
  }

  // Puts it on the side of the node where it hides least, unless every side has another label.
  void draw_label(const Outcome& outcome, std::uint32_t node, std::vector<Box>& labels) {
    const std::string& name = network_.nodes[node].label;
    const std::string size = outcome.bytes[node] > 0 ? " " + size_text(outcome.bytes[node]) : "";
    const double width =
        kCharacterWidth *
        static_cast<double>(std::min(display_width(name), kLabelCharacters + 2) + size.size());
    const double gap = reach(outcome, node) + 3;
    std::optional<std::pair<Box, int>> best;
    double least_hidden = HUGE_VAL;
    for (const auto& [across, down] :
         {std::pair(1, 0), {-1, 0}, {0, -1}, {0, 1}, {1, -1}, {1, 1}, {-1, -1}, {-1, 1}}) {
      const double away = across != 0 && down != 0 ? 0.7 * gap : gap;
      const double x = layout_.points[node].x + across * (away + width / 2);
      const double y = layout_.points[node].y + down * (away + kLabelHeight / 2);
      const Box box{x - width / 2, y - kLabelHeight / 2, x + width / 2, y + kLabelHeight / 2};
      if (box.left < 0 || box.right > layout_.width ||
          std::ranges::any_of(labels, [&](const Box& other) { return box.overlap(other) > 0; }))
        continue;
      const double hidden = hidden_by(box, outcome);
      if (hidden < least_hidden) std::tie(best, least_hidden) = std::pair(std::pair(box, across), hidden);
    }
    if (!best) return;
    const auto& [box, side] = *best;
    labels.push_back(box);
    const double x = std::lerp(box.left, box.right, (1 - side) / 2.0);
    svg_.label(x, box.bottom - 3, side, name, "", kLabelCharacters, size);
  }

  // The area of the nodes under a box, and a little for each link through it.
  [[nodiscard]] double hidden_by(const Box& box, const Outcome& outcome) const {
    constexpr double kLinkCost = 20;
    double hidden = 0;
    for (std::uint32_t node = 0; node < network_.nodes.size(); ++node) {
      const auto [x, y] = layout_.points[node];
      const double extent = reach(outcome, node) + 1;
      hidden += 4 * box.overlap({x - extent, y - extent, x + extent, y + extent});
    }
    for (const Link& link : network_.links) {
      const Point a = layout_.points[link.a];
      const Point b = layout_.points[link.b];
      const auto side = [&](double x, double y) { return (b.x - a.x) * (y - a.y) - (b.y - a.y) * (x - a.x); };
      const auto [least, most] = std::minmax({side(box.left, box.top), side(box.right, box.top),
                                              side(box.left, box.bottom), side(box.right, box.bottom)});
      const Box span{std::min(a.x, b.x) - 1, std::min(a.y, b.y) - 1, std::max(a.x, b.x) + 1,
                     std::max(a.y, b.y) + 1};
      if (least < 0 && most > 0 && box.overlap(span) > 0) hidden += kLinkCost;
    }
    return hidden;
  }

  [[nodiscard]] std::string key() const {
    std::string items;
    if (largest_bytes_ > 0)
      items += key_item("cache", largest_radius_,
                        concat("cache of ", size_text(largest_bytes_), "; area shows size"),
                        2 * std::ceil(largest_radius_) + 4);
    items += key_item("bare", 3, "no cache");
    if (!plan_.question.traffic.gateways.empty()) items += key_item("gateway", 9, "gateway");
    items +=
        key_item("link", widest_link_, concat(percent(heaviest_), " of all traffic; width shows load"), 30);
    items += key_item("ghost", widest_link_, "load with no caches", 30);
    if (plan_.peak_utilisation(plan_.before) >= kBusy)
      items += key_item("link busy", 4, fmt::format("{:.0f}% full or more", 100 * kBusy));
    if (plan_.peak_utilisation(plan_.before) > kFull) items += key_item("link over", 4, "overloaded");
    const bool lacks_some =
        std::ranges::any_of(network_.nodes, [](const Node& node) { return !node.coordinates; });
    if (lacks_some && has_coordinates())
      items += key_item("cache guessed", 6, "no coordinates; placed by its links");
    if (!has_coordinates())
      items += "<li>The file has no coordinates, so distance on this map stands for hops.</li>";
    return concat("<ul class=\"key\">", items, "</ul>\n");
  }

  const Plan& plan_;
  const Network& network_;
  NodeNames names_;
  Layout layout_;
  double largest_radius_ = 0;
  double dot_radius_ = 0;
  double widest_link_ = 0;
  std::uint64_t largest_bytes_ = 0;
  double heaviest_ = 0;
  chart::Svg svg_;
};

}  // namespace

std::string draw_map(const Plan& plan) { return NetworkMap(plan).draw(); }

}  // namespace ringcast::plan
