#include "daemon/commands/simulate.h"

#include <iostream>
#include <set>

#include "core/sim/plot.h"
#include "core/sim/sizing.h"
#include "daemon/commands/files.h"
#include "daemon/commands/option_types.h"
#include "daemon/commands/simulator_input.h"

namespace ringcast {
namespace {

constexpr std::uint64_t kMaxRam = 1024 * kTiB;

std::vector<std::uint64_t> chosen_sizes(const std::vector<std::string>& lists) {
  std::set<std::uint64_t> sizes;
  for (const std::string& list : lists) {
    std::string_view rest = list;
    do {
      const std::string_view item = trim(take_until(rest, ','));
      // "4,5GB" may be meant as 4.5GB, or as 4GB and 5GB, but hardly as 4 bytes and 5GB.
      if (parse_digits(item).value_or(kKiB) < kKiB && !rest.empty()) {
        throw UsageError(
            concat("--ram: in ", quote(list), " each size needs a unit, and a fraction a point"));
      }
      sizes.insert(parse_option("--ram", config::size(1, kMaxRam), item));
    } while (!rest.empty());
  }
  return {sizes.begin(), sizes.end()};
}

std::vector<std::string> chosen_policies(const std::vector<std::string>& lists) {
  const std::vector<std::string_view> known = sim::policy_names();
  std::vector<std::string> policies;
  const auto add = [&policies](std::string_view name) {
    if (std::ranges::find(policies, name) == policies.end()) policies.emplace_back(name);
  };
  for (std::string_view rest : lists) {
    do {
      const std::string_view item = trim(take_until(rest, ','));
      if (iequals(item, "all")) {
        std::ranges::for_each(known, add);
      } else {
        add(parse_option("--policy", config::one_of(known), item));
      }
    } while (!rest.empty());
  }
  return policies;
}

void check_cluster(const sim::ClusterSetup& cluster) {
  const bool has_favours = cluster.free_riders > 0 || cluster.lent_bytes > 0;
  if (cluster.nodes > sim::kMaxNodes)
    throw UsageError(concat("--node-per-trace takes at most ", sim::kMaxNodes, " traces"));
  if (cluster.nodes == 1 && (has_favours || cluster.churn != sim::ChurnKind::none))
    throw UsageError("--free-riders, --lend and --churn need several nodes: give --nodes N");
  if (has_favours && cluster.mode != sim::PeerMode::mesh)
    throw UsageError("--free-riders and --lend need --peer-mode mesh");
  if (cluster.free_riders >= cluster.nodes) throw UsageError("--free-riders must be fewer than the nodes");
}

std::vector<sim::Result> replay_all(const sim::Trace& trace, sim::Setup setup,
                                    const std::vector<std::string>& policies,
                                    const std::vector<std::uint64_t>& sizes, Progress& progress) {
  std::vector<sim::Result> results;
  for (const std::string& policy : policies) {
    for (const std::uint64_t ram : sizes) {
      setup.policy = policy;
      setup.ram = ram;
      const auto show = [&](double share) {
        progress.show(concat("replay ", results.size() + 1, " of ", policies.size() * sizes.size(), ", ",
                             policy, " at ", sim::readable_size(ram), ": ", static_cast<int>(100 * share),
                             "%"));
      };
      try {
        results.push_back({policy, ram, sim::replay(trace, setup, show)});
      } catch (const std::invalid_argument& error) {
        throw UsageError(error.what());
      }
    }
  }
  progress.clear();
  return results;
}

std::string caption(const std::vector<std::string>& paths, const sim::Trace& trace) {
  const std::string first = input_name(paths.front());
  return concat(first.substr(first.rfind('/') + 1),
                paths.size() > 1 ? concat(" and ", paths.size() - 1, " more") : "", ": ", trace.rows.size(),
                " requests, cold start included");
}

void print(const SimulateArguments& given, sim::Results results) {
  const std::string answer = given.target ? sim::render_target(results, *given.target) : "";
  if (given.json || given.csv) {
    write_output(given.json ? sim::render_json(results) : sim::render_csv(results));
    std::cerr << answer;
  } else {
    write_output(concat(sim::render_table(results), given.target ? "\n" : "", answer));
  }
}

}  // namespace

void simulate(const SimulateArguments& given) {
  std::vector<std::uint64_t> sizes = chosen_sizes(given.sizes);
  const auto policies =
      chosen_policies(given.policies.empty() ? std::vector{given.setup.policy} : given.policies);
  if (!given.svg.empty()) check_writable(given.svg);
  sim::Setup setup = given.setup;
  if (given.reading.keeps_files_apart) setup.cluster.nodes = given.traces.size();
  check_cluster(setup.cluster);
  if (setup.fill.window.is_set() != (setup.fill.bits_per_second > 0))
    throw UsageError("--fill-window and --fill-rate need each other");
  if (!given.views.empty()) setup.options.views = load_views(given.views);

  Progress progress(given.progress);
  const sim::Trace trace = load_trace(given.traces, given.reading, progress);
  if (sizes.empty()) {
    const std::uint64_t distinct = sim::distinct_bytes(trace, setup.slot_size);
    progress.note(concat("the trace asks for ", sim::readable_size(distinct), " of distinct bytes"));
    sizes = sim::size_ladder(distinct);
  }
  const std::vector<sim::Result> results = replay_all(trace, std::move(setup), policies, sizes, progress);
  print(given, results);
  if (!given.svg.empty())
    write_file(given.svg, sim::render_svg(results, caption(given.traces, trace), given.target));
}

}  // namespace ringcast
