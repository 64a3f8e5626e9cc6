// The files of the simulator and the planner.
#include <cmath>

#include "core/plan/curve_file.h"
#include "core/plan/demand.h"
#include "core/plan/input_text.h"
#include "core/plan/topology.h"
#include "core/policy/views_file.h"
#include "core/sim/trace_reader.h"
#include "fuzz/targets.h"

namespace ringcast::fuzz {
namespace {

void unless_refused(auto read) {
  try {
    read();
  } catch (const BadFile& refusal) {
    require(*refusal.what() != '\0', "a refusal has a cause");
  }
}

// The first line, if it is one.
std::optional<sim::LogFormat> format_in(std::string_view input) {
  try {
    return sim::LogFormat(take_until(input, '\n'));
  } catch (const std::invalid_argument&) {
    return std::nullopt;
  }
}

}  // namespace

void traces(std::string_view input) {
  static_cast<void>(policy::parse_views(input));
  unless_refused([input] {
    sim::TraceBuilder builder;
    const std::optional<sim::LogFormat> format = format_in(input);
    sim::TraceReader reader(
        builder, [](const InputProblem& problem) { require(problem.line > 0, "a bad row has a line"); },
        format ? &*format : nullptr);
    reader.feed(input.substr(0, input.size() / 2));
    reader.feed(input.substr(input.size() / 2));
    reader.finish();
    const sim::Trace trace = std::move(builder).finish();
    require(std::ranges::is_sorted(trace.rows, {}, &sim::Row::time), "rows are in order");
    for (const sim::Row& row : trace.rows) {
      require(std::isfinite(row.time) && row.length > 0 && row.offset + row.length <= row.size &&
                  row.url < trace.urls.size(),
              "a row asks for bytes of an object");
    }
  });
}

// A network, and after a form feed its demand.
void topologies(std::string_view input) {
  plan::Warnings warnings;
  unless_refused([&] { plan::read_curve(input, "", warnings); });
  unless_refused([&] {
    const plan::Network network = plan::read_topology(take_until(input, '\f'), warnings);
    for (const plan::Node& node : network.nodes)
      require(plan::is_utf8(node.id) && plan::is_utf8(node.label), "names are UTF-8");
    for (const plan::Link& link : network.links)
      require(link.a < link.b && link.b < network.nodes.size() && std::isfinite(link.bits_per_second),
              "a link joins two nodes");
    for (const double share : plan::read_demand(input, network, warnings).shares)
      require(share >= 0 && share <= 1, "a share is one");
  });
}

}  // namespace ringcast::fuzz
