#include "daemon/commands/simulator_options.h"

#include <CLI/CLI.hpp>

#include "daemon/commands/simulate.h"
#include "daemon/commands/typed_options.h"
#include "daemon/commands/workload.h"

namespace ringcast {
namespace {

constexpr std::uint64_t kMaxCount = 1'000'000'000;

void add_setup_options(CLI::App& command, sim::Setup& setup) {
  const auto count = config::integer(0, kMaxCount);
  add_typed(
      command, "--slot-size", config::power_of_two_size(16 * kKiB, 16 * kMiB), setup.slot_size,
      concat("The pieces that larger objects are cached in. Default: ", format_size(setup.slot_size), "."));
  add_typed(command, "--partitions", config::integer(1, 256), setup.partitions,
            "The parts that titles are divided into, as by the setting `partitions`. Default: 1.");
  command.add_flag("--read-ahead", setup.read_ahead, "Read ahead, as with every manifest known.");
  add_typed(command, "--link-cap", count, setup.options.link_cap, "mcc: the longest link run; 0 for no cap.");
  add_typed(
      command, "--prefix", count, setup.options.prefix,
      concat("mcc: the protected positions at the start of a title. Default: ", setup.options.prefix, "."));
  add_typed(
      command, "--pop-threshold", count, setup.options.pop_threshold,
      concat("pop: the views that a title needs to be kept. Default: ", setup.options.pop_threshold, "."));
  add_typed(command, "--max-viewers", count, setup.admission.viewers, "Refuse new viewers past this many.");
  add_typed(command, "--max-egress", bit_rate_type(), setup.admission.egress_bits_per_second,
            "Refuse new viewers past this rate to clients.");
  add_typed(command, "--max-origin", bit_rate_type(), setup.admission.origin_bits_per_second,
            "Refuse new viewers past this rate from the origin.");
  add_typed(command, "--flash-size", config::flash_size(), setup.flash_size, "A flash cache behind the RAM.");
  add_typed(command, "--flash-write-budget", config::write_budget(), setup.flash.write_budget,
            "How much flash may be written. Default: none, to show what it would take.");
  add_typed(command, "--flash-read-budget", config::byte_rate(), setup.flash.read_bytes_per_second,
            "How fast flash may be read. Default: none.");
  add_typed(command, "--flash-admission", config::flash_admission(), setup.flash.admits_all,
            "Which victims are written. Default: forecast.");
  add_typed(command, "--fill-window", config::daily_window(), setup.fill.window,
            "The quiet hours in which to fetch what the evening will want, by the trace's clock.");
  add_typed(command, "--fill-rate", bit_rate_type(), setup.fill.bits_per_second,
            "Filling keeps the traffic from origins under this.");
}

void add_cluster_options(CLI::App& command, SimulateArguments& given) {
  using namespace std::chrono_literals;
  sim::ClusterSetup& cluster = given.setup.cluster;
  const config::Type<Duration> span = config::duration(1s, 24h * 365);
  const config::Type<double> seconds{span.description,
                                     [span](std::string_view text) { return to_seconds(span.parse(text)); }};
  add_typed(command, "--nodes", config::integer(1, sim::kMaxNodes), cluster.nodes,
            "Nodes, each with this RAM and flash. Viewers are spread over them.");
  command
      .add_flag("--node-per-trace", given.reading.keeps_files_apart,
                "One node for each file, which has that file's viewers.")
      ->excludes("--nodes");
  add_typed(command, "--peer-mode", enum_type<sim::PeerMode>({"none", "mesh", "shard"}), cluster.mode,
            "How the nodes cooperate. Default: mesh.");
  add_typed(command, "--replicas", config::integer(0, 50), cluster.replica_percent,
            concat("shard: the percentage of RAM for replicas. Default: ", cluster.replica_percent, "."));
  add_typed(command, "--lend", config::size(1, 1024 * kTiB), cluster.lent_bytes,
            "mesh: the spare flash that each node lends.");
  add_typed(command, "--free-riders", config::integer(0, 1000), cluster.free_riders,
            "mesh: how many of the nodes neither lend nor serve.");
  add_typed(command, "--churn", enum_type<sim::ChurnKind>({"none", "exponential", "pareto"}), cluster.churn,
            "How nodes' times up are drawn.");
  add_typed(command, "--mean-up", seconds, cluster.mean_up_seconds, "With churn. Default: 28m.");
  add_typed(command, "--mean-down", seconds, cluster.mean_down_seconds, "With churn. Default: 14m.");
  add_typed(command, "--seed", config::integer(0, kLargestNumber - 1), cluster.seed,
            "For churn and ownership. Default: 1.");
}

}  // namespace

void add_workload_command(CLI::App& app) {
  const auto given = std::make_shared<WorkloadArguments>();
  CLI::App& command = *app.add_subcommand("workload", "Write a synthetic trace as CSV");
  command.add_option("name", given->name, "One of the workloads below.")->required();
  add_typed(command, "--seed", config::integer(0, kLargestNumber - 1), given->seed, "Default: 1.");
  for (const sim::Parameter& parameter : sim::workload_parameters()) {
    add_typed(command, std::string(parameter.flag), parameter_type(parameter),
              given->chosen.*parameter.member, std::string(parameter.help));
  }
  command.footer(describe_workloads());
  command.callback([given] { workload(*given); });
}

void add_simulate_command(CLI::App& app) {
  const auto given = std::make_shared<SimulateArguments>();
  CLI::App& command = *app.add_subcommand("simulate", "Replay a trace or a log over policies and sizes");
  command
      .add_option(
          "--trace", given->traces,
          "A CSV trace, or a log of Ringcast, nginx, Apache, Squid or CloudFront; - is standard input.")
      ->type_name("<file>")
      ->required();
  command
      .add_option("--log-format", given->reading.log_format,
                  "The `log_format` string that nginx wrote the log with.")
      ->type_name("<format>");
  command
      .add_option("--ram", given->sizes,
                  "Sizes, with commas between. Default: a ladder that suits the trace.")
      ->type_name("<sizes>");
  command
      .add_option(
          "--policy", given->policies,
          concat("all, or any of ", join(sim::policy_names(), ", "), ". Default: ", given->setup.policy, "."))
      ->type_name("<names>");
  add_typed(command, "--target", ratio_type(), given->target,
            "Say which size first reaches this byte hit ratio.");
  CLI::Option* json =
      command.add_flag("--json", given->json, "Print JSON: an object, or an array of several.");
  command.add_flag("--csv", given->csv, "Print CSV.")->excludes(json);
  add_typed(command, "--svg", config::file_path(), given->svg, "Also plot byte hit ratio against size.");
  command.add_flag("--progress", given->progress, "Show progress even if standard error is no terminal.");
  command.add_flag("--skip-bad-rows", given->reading.skips_bad_rows,
                   "Report bad rows, and go on without them.");
  add_typed(command, "--views", config::file_path(), given->views, "pop: a table of path,views.");
  add_setup_options(command, given->setup);
  add_cluster_options(command, *given);
  command.callback([given] { simulate(*given); });
}

}  // namespace ringcast
