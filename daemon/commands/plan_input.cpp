#include "daemon/commands/plan_input.h"

#include <filesystem>
#include <set>

#include "core/plan/curve_file.h"
#include "core/plan/demand.h"
#include "core/plan/figures.h"
#include "core/plan/fit.h"
#include "core/plan/input_text.h"
#include "core/plan/node_names.h"
#include "core/plan/topology.h"
#include "daemon/commands/files.h"
#include "daemon/commands/simulator_input.h"
#include "daemon/site/usage_error.h"

namespace ringcast {
namespace {

// Past these a fit draws a warning.
constexpr double kPoorFitGap = 0.05;
constexpr double kThinTraceShare = 0.2;

std::string short_name(const std::string& path) { return std::filesystem::path(input_name(path)).filename(); }

// Gives `read` the file's bytes, and adds the file's name to whatever it complains of.
void read_plan_file(const std::string& path, std::vector<std::string>& warnings,
                    const std::function<void(std::string_view, plan::Warnings&)>& read) {
  const std::string bytes = read_whole(path, plan::kMaxInputBytes);
  try {
    plan::Warnings found;
    read(bytes, found);
    for (const InputProblem& problem : found) warnings.push_back(problem.text(input_name(path)));
  } catch (const BadFile& error) {
    throw UsageError(printable(error.problem().text(input_name(path))));
  }
}

// A name may have commas of its own, so a list is split only if it is not one node's name.
std::vector<std::uint32_t> find_gateways(const PlanArguments& given, const plan::Network& network) {
  const plan::NodeNames names(network);
  std::set<std::uint32_t> gateways;
  try {
    for (std::string_view list : given.gateways) {
      do {
        gateways.insert(
            names.find(trim(names.knows(trim(list)) ? std::exchange(list, {}) : take_until(list, ','))));
      } while (!list.empty());
    }
  } catch (const BadRow& error) {
    throw UsageError(concat("--gateway: ", error.what()));
  }
  return {gateways.begin(), gateways.end()};
}

plan::Popularity fitted_popularity(const PlanArguments& given, std::vector<std::string>& warnings) {
  Progress progress(/*forced=*/false);
  const plan::Fit fit = plan::fit_catalogue(
      load_trace(given.traces, {.log_format = {}, .skips_bad_rows = given.skip_bad_rows}, progress));
  if (fit.worst_gap > kPoorFitGap) {
    warnings.push_back(concat("the fitted popularity misses the trace's own by up to ",
                              plan::percent(fit.worst_gap), " of the bytes; --curve needs no fit"));
  }
  if (fit.one_time_share > kThinTraceShare) {
    warnings.push_back(concat(plan::percent(fit.one_time_share),
                              " of the trace's bytes are of titles that were watched about once, so the fit "
                              "overstates the hits; use a longer trace, or --curve"));
  }
  plan::Catalogue catalogue = fit.catalogue;
  catalogue.titles = given.titles.value_or(catalogue.titles);
  catalogue.title_bytes = given.title_bytes.value_or(catalogue.title_bytes);
  const std::size_t others = given.traces.size() - 1;
  return {plan::HitCurve(catalogue), catalogue,
          concat(short_name(given.traces.front()), others > 0 ? concat(" and ", others, " more") : "")};
}

plan::Popularity load_popularity(const PlanArguments& given, std::vector<std::string>& warnings) {
  if (!given.traces.empty()) return fitted_popularity(given, warnings);
  if (!given.curve.empty()) {
    plan::MeasuredCurve curve;
    read_plan_file(given.curve, warnings, [&](std::string_view bytes, plan::Warnings& found) {
      curve = plan::read_curve(bytes, given.policy, found);
    });
    return {plan::HitCurve(curve.points), std::nullopt,
            concat(short_name(given.curve), curve.policy.empty() ? "" : ", of ", curve.policy)};
  }
  if (!given.titles || !given.title_bytes || !given.skew) {
    throw UsageError(concat(
        !given.titles        ? "--titles"
        : !given.title_bytes ? "--title-size"
                             : "--skew",
        " is missing: popularity needs --titles, --title-size and --skew, or else --trace or --curve"));
  }
  const plan::Catalogue catalogue{*given.titles, *given.title_bytes, *given.skew, given.plateau};
  return {plan::HitCurve(catalogue), catalogue, ""};
}

}  // namespace

plan::Question load_question(const PlanArguments& given, std::vector<std::string>& warnings) {
  plan::Network network;
  read_plan_file(given.topology, warnings, [&](std::string_view bytes, plan::Warnings& found) {
    network = plan::read_topology(bytes, found);
  });
  if (network.name.empty()) network.name = short_name(given.topology);
  plan::Demand demand = plan::equal_demand(network);
  if (!given.demand.empty()) {
    read_plan_file(given.demand, warnings, [&](std::string_view bytes, plan::Warnings& found) {
      demand = plan::read_demand(bytes, network, found);
    });
  }
  if (given.bits_per_second > 0) demand.bits_per_second = static_cast<double>(given.bits_per_second);
  plan::Traffic traffic{std::move(demand.shares), find_gateways(given, network)};
  return {std::move(network),
          std::move(traffic),
          demand.bits_per_second,
          load_popularity(given, warnings),
          given.budget_bytes,
          given.min_bytes,
          given.method};
}

}  // namespace ringcast
