// Boost.JSON writes the strings. The rest is written here, since it would spell 1.5 as 1.5E0.
#include <fmt/format.h>

#include <boost/json/serialize.hpp>

#include "core/base/display.h"
#include "core/plan/report.h"

namespace ringcast::plan {
namespace {

// Names, each with a value that is JSON already.
using Members = std::vector<std::pair<std::string_view, std::string>>;

std::string json_text(std::string_view text) {
  return boost::json::serialize(boost::json::string_view(text));
}
std::string json_number(std::optional<double> number) {
  return number ? fmt::format("{:.15g}", *number) : "null";
}

std::string json_object(const Members& members, std::string_view line_start = "") {
  Cells parts;
  for (const auto& [name, value] : members) parts.push_back(concat(line_start, "\"", name, "\":", value));
  return concat("{", join(parts, ","), line_start, "}");
}

std::string json_array(std::size_t count, auto item) {
  std::string out = "[";
  for (std::size_t i = 0; i < count; ++i) append(out, i == 0 ? "\n  " : ",\n  ", item(i));
  return out + "]";
}

std::string by_method(auto value_of) {
  Members members;
  for (std::size_t i = 0; i < kMethodNames.size(); ++i) members.emplace_back(kMethodNames[i], value_of(i));
  return json_object(members);
}

std::string site_json(const Plan& plan, std::size_t index) {
  const Node& node = plan.question.network.nodes[index];
  return json_object(
      {{"id", json_text(node.id)},
       {"label", json_text(node.label)},
       {"bytes", concat(plan.chosen().bytes[index])},
       {"byte_hit_ratio", json_number(plan.chosen().hit_ratios[index])},
       {"demand", json_number(plan.question.traffic.demand[index])},
       {"distance_factor", json_number(plan.distances.factors[index])},
       {"bytes_by_method", by_method([&](std::size_t i) { return concat(plan.outcomes[i].bytes[index]); })}});
}

std::string link_json(const Plan& plan, std::size_t index) {
  const Network& network = plan.question.network;
  const Link& link = network.links[index];
  const auto rate = [&](const Outcome& outcome) {
    return plan.question.bits_per_second ? json_number(outcome.loads[index].busier() * plan.bits_per_second)
                                         : "null";
  };
  return json_object({{"source", json_text(network.nodes[link.a].id)},
                      {"target", json_text(network.nodes[link.b].id)},
                      {"parallel", concat(link.parallel)},
                      {"speed", link.bits_per_second > 0 ? json_number(link.bits_per_second) : "null"},
                      {"load_before", json_number(plan.before.loads[index].both())},
                      {"load_after", json_number(plan.chosen().loads[index].both())},
                      {"rate_before", rate(plan.before)},
                      {"rate_after", rate(plan.chosen())},
                      {"utilisation_before", json_number(plan.utilisation(plan.before, index))},
                      {"utilisation_after", json_number(plan.utilisation(plan.chosen(), index))}});
}

std::string method_json(const Plan& plan, const Outcome& outcome) {
  return json_object({{"caches", concat(outcome.caches)},
                      {"used_bytes", concat(outcome.used_bytes)},
                      {"mean_hops_after", json_number(outcome.mean_hops)},
                      {"saving", json_number(outcome.saving)},
                      {"byte_hit_ratio", json_number(outcome.hit_ratio)},
                      {"peak_utilisation", json_number(plan.peak_utilisation(outcome))}});
}

std::string traffic_json(const Plan& plan) {
  const Question& question = plan.question;
  Cells gateways;
  for (const std::uint32_t node : question.traffic.gateways)
    gateways.push_back(json_text(question.network.nodes[node].id));
  return json_object({{"gateways", concat("[", join(gateways, ","), "]")},
                      {"counted_share", json_number(plan.distances.counted_share)},
                      {"rate", plan.bits_per_second > 0 ? json_number(plan.bits_per_second) : "null"},
                      {"rate_is_given", question.bits_per_second ? "true" : "false"}});
}

std::string catalogue_json(const std::optional<Catalogue>& catalogue) {
  if (!catalogue) return "null";
  return json_object({{"titles", concat(catalogue->titles)},
                      {"title_bytes", concat(catalogue->title_bytes)},
                      {"skew", json_number(catalogue->skew)},
                      {"plateau", json_number(catalogue->plateau)}});
}

std::string budget_json(const BudgetPoint& point) {
  return json_object({{"bytes", concat(point.bytes)},
                      {"saving", by_method([&](std::size_t i) { return json_number(point.savings[i]); })}});
}

}  // namespace

std::string render_json(const Plan& plan) {
  const Question& question = plan.question;
  const Members members{
      {"method", json_text(plan.chosen().name)},
      {"mean_hops_before", json_number(plan.before.mean_hops)},
      {"mean_hops_after", json_number(plan.chosen().mean_hops)},
      {"error_bound_hops", json_number(plan.error_bound)},
      {"budget_bytes", concat(question.budget_bytes)},
      {"min_size_bytes", concat(question.min_bytes)},
      {"step_bytes", concat(question.popularity.curve.step_bytes())},
      {"catalogue", catalogue_json(question.popularity.catalogue)},
      {"traffic", traffic_json(plan)},
      {"methods", by_method([&](std::size_t i) { return method_json(plan, plan.outcomes[i]); })},
      {"sites", json_array(question.network.nodes.size(), [&](std::size_t i) { return site_json(plan, i); })},
      {"links", json_array(question.network.links.size(), [&](std::size_t i) { return link_json(plan, i); })},
      {"budgets",
       json_array(plan.budgets.size(), [&](std::size_t i) { return budget_json(plan.budgets[i]); })},
      {"warnings", json_array(plan.warnings.size(),
                              [&](std::size_t i) { return json_text(printable(plan.warnings[i])); })}};
  return json_object(members, "\n") + "\n";
}

}  // namespace ringcast::plan
