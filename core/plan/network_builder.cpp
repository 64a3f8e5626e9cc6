#include "core/plan/network_builder.h"

#include <array>
#include <cmath>

#include "core/base/table_reader.h"
#include "core/plan/input_text.h"
#include "core/plan/link_label.h"
#include "core/plan/quantity_table.h"

namespace ringcast::plan {
namespace {

// The attributes that mean something, under the names that files give them, best first.
constexpr std::string_view kNetworkName = "network name label";
constexpr std::string_view kNodeLabel = "label name";
constexpr std::string_view kLatitude = "latitude lat";
constexpr std::string_view kLongitude = "longitude lon long lng";
constexpr std::string_view kRawSpeed = "linkspeedraw";
constexpr std::string_view kLinkSpeed = "speed bandwidth capacity";
constexpr std::string_view kLinkLabel = "linklabel label";
constexpr std::string_view kOwnLinkLabel = "linklabel";

// The first of these that is not empty.
std::string_view attribute(const Attributes& attributes, std::string_view names) {
  while (!names.empty()) {
    const auto found = attributes.find(take_until(names, ' '));
    if (found != attributes.end() && !trim(found->second).empty()) return trim(found->second);
  }
  return {};
}

std::string checked_name(std::string_view what, std::string_view name, std::uint64_t line) {
  if (name.size() > kMaxNameBytes)
    throw BadFile(concat(what, " ", quote(name), " is longer than ", kMaxNameBytes, " bytes"), line);
  if (!is_utf8(name)) throw BadFile(concat(what, " has a character that Unicode lacks"), line);
  return std::string(name);
}

// A label that is drawn on several lines is read as one.
std::string on_one_line(std::string_view text) {
  std::string out;
  while (!text.empty()) append(out, out.empty() ? "" : " ", trim(take_until(text, '\n')));
  return out;
}

std::optional<double> parse_with_either_mark(std::string_view text) {
  const auto by_point = parse_written(text, '.');
  return by_point ? by_point : parse_written(text, ',');
}

std::optional<double> parse_degrees(std::string_view text, double limit) {
  std::string plain(text);
  std::ranges::replace(plain, ',', '.');
  const auto degrees = parse_written(plain, '.');
  return degrees && std::abs(*degrees) <= limit ? degrees : std::nullopt;
}

// The edges in one direction between two nodes.
struct Lanes {
  std::uint32_t count = 0;
  double bits_per_second = 0;
  bool lacks_a_speed = false;

  void add(double speed) {
    ++count;
    bits_per_second += speed;
    lacks_a_speed |= speed == 0;
  }
};

struct Bundle {
  Lanes both_ways;
  std::array<Lanes, 2> one_way;

  [[nodiscard]] Link link(std::uint32_t a, std::uint32_t b) const {
    // Of two directions the fuller listing counts, and of two speeds the lower.
    const Lanes& paired = std::ranges::max(one_way, {}, [](const Lanes& lanes) {
      return std::tuple(lanes.count, !lanes.lacks_a_speed, -lanes.bits_per_second);
    });
    const bool is_known = !both_ways.lacks_a_speed && !paired.lacks_a_speed;
    return {a, b, both_ways.count + paired.count,
            is_known ? both_ways.bits_per_second + paired.bits_per_second : 0};
  }
};

}  // namespace

bool is_meaningful(std::string_view attribute_name) {
  for (std::string_view names :
       {kNetworkName, kNodeLabel, kLatitude, kLongitude, kRawSpeed, kLinkSpeed, kLinkLabel}) {
    while (!names.empty()) {
      if (take_until(names, ' ') == attribute_name) return true;
    }
  }
  return false;
}

std::optional<double> speed_of(double number, std::string_view unit) {
  if (number == 0) return 0;
  const double speed = std::round(number * (unit.empty() ? 1 : rate_unit(unit).value_or(0)));
  if (speed < (unit.empty() ? kLeastBareSpeed : 1) || speed > kMaxBitsPerSecond) return std::nullopt;
  return speed;
}

void NetworkBuilder::Tally::add(std::uint64_t line, std::string cause) {
  if (count++ == 0) first = {line, std::move(cause)};
}

void NetworkBuilder::Tally::report(Warnings& warnings) const {
  if (count == 0) return;
  warnings.push_back(
      {first.line, concat(first.cause, count > 1 ? concat(" (and ", count - 1, " more)") : "")});
}

void NetworkBuilder::describe(const Attributes& attributes) {
  name_ = checked_name("the network's name", on_one_line(attribute(attributes, kNetworkName)), 0);
}

std::optional<Coordinates> NetworkBuilder::coordinates_in(const Attributes& attributes, std::uint64_t line) {
  const std::string_view north = attribute(attributes, kLatitude);
  const std::string_view east = attribute(attributes, kLongitude);
  if (north.empty() && east.empty()) return std::nullopt;
  const auto latitude = parse_degrees(north, 90);
  const auto longitude = parse_degrees(east, 360);
  if (latitude && longitude) return Coordinates{*latitude, *longitude};
  bad_coordinates_.add(line, concat("latitude ", quote(north), " and longitude ", quote(east),
                                    " are no place on Earth, and are ignored"));
  return std::nullopt;
}

std::optional<double> NetworkBuilder::speed_in(const Attributes& attributes, std::uint64_t line) {
  const std::string_view raw = attribute(attributes, kRawSpeed);
  const std::string_view given = raw.empty() ? attribute(attributes, kLinkSpeed) : raw;
  const std::string_view text = given.empty() ? attribute(attributes, kLinkLabel) : given;
  const auto [digits, unit] = split_unit(given);
  const auto number = parse_with_either_mark(digits);
  auto speed = number ? speed_of(*number, raw.empty() ? unit : "bit") : std::nullopt;
  if (const auto named = speed ? std::nullopt : speed_in_label(text)) speed = speed_of(*named, "bit");
  // A label need not be about speed at all, but the attribute that is named for links' labels mostly is.
  const bool seems_a_speed =
      !given.empty() || std::ranges::any_of(attribute(attributes, kOwnLinkLabel), is_digit);
  if (!speed && seems_a_speed)
    bad_speeds_.add(line, concat(quote(text), " ", kNotASpeed, ", and is ignored"));
  return speed;
}

void NetworkBuilder::add_node(const std::string& id, const Attributes& attributes, std::uint64_t line,
                              bool is_group) {
  if (id.empty()) throw BadFile("a node has no id", line);
  const std::string label = on_one_line(attribute(attributes, kNodeLabel));
  Node node{checked_name("the id", id, line), label.empty() ? id : checked_name("the label", label, line),
            coordinates_in(attributes, line)};
  const auto [found, is_new] = nodes_.try_emplace(id, Draft{std::move(node), line, !is_group});
  if (!is_new)
    throw BadFile(concat("the id ", quote(id), " is also that of the node on line ", found->second.line),
                  line);
  if (nodes_.size() > kMaxNodes) throw BadFile(concat("there are more than ", kMaxNodes, " nodes"), line);
}

void NetworkBuilder::add_edge(Edge edge, const Attributes& attributes) {
  if (edge.source.empty()) throw BadFile("a link has no source", edge.line);
  if (edge.target.empty()) throw BadFile("a link has no target", edge.line);
  if (edges_.size() == kMaxLinks)
    throw BadFile(concat("there are more than ", kMaxLinks, " links"), edge.line);
  edge.bits_per_second = speed_in(attributes, edge.line).value_or(edge.bits_per_second);
  edges_.push_back(std::move(edge));
}

NetworkBuilder::Draft& NetworkBuilder::end_of(const Edge& edge, const std::string& id) {
  const auto found = nodes_.find(id);
  if (found == nodes_.end())
    throw BadFile(concat("a link ends at ", quote(id), ", which is no node's id"), edge.line);
  return found->second;
}

std::vector<Link> NetworkBuilder::bundle_edges() {
  std::map<std::pair<std::uint32_t, std::uint32_t>, Bundle> bundles;
  for (const Edge& edge : edges_) {
    const std::uint32_t from = end_of(edge, edge.source).index;
    const std::uint32_t to = end_of(edge, edge.target).index;
    if (from == to) {
      loops_.add(edge.line, concat("a link from ", quote(edge.source), " to itself is ignored"));
      continue;
    }
    Bundle& bundle = bundles[std::minmax(from, to)];
    (edge.is_directed ? bundle.one_way[from < to ? 0 : 1] : bundle.both_ways).add(edge.bits_per_second);
  }
  std::vector<Link> links;
  links.reserve(bundles.size());
  for (const auto& [ends, bundle] : bundles) links.push_back(bundle.link(ends.first, ends.second));
  return links;
}

Network NetworkBuilder::finish(Warnings& warnings) && {
  for (const Edge& edge : edges_)
    end_of(edge, edge.source).is_kept = end_of(edge, edge.target).is_kept = true;
  Network network;
  network.name = std::move(name_);
  for (auto& [id, draft] : nodes_) {
    draft.index = static_cast<std::uint32_t>(network.nodes.size());
    if (draft.is_kept) network.nodes.push_back(std::move(draft.node));
  }
  if (network.nodes.empty()) throw BadFile("there are no nodes");
  network.links = bundle_edges();
  for (const Tally* tally : {&bad_coordinates_, &bad_speeds_, &loops_}) tally->report(warnings);
  return network;
}

}  // namespace ringcast::plan
