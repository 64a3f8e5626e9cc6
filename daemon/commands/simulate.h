// `ringcast simulate`.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/sim/replay.h"
#include "daemon/commands/simulator_input.h"

namespace ringcast {

struct SimulateArguments {
  std::vector<std::string> traces;
  std::vector<std::string> sizes;  // Each may be a list with commas, as may each policy.
  std::vector<std::string> policies;
  std::string views;
  std::string svg;
  std::optional<double> target;
  bool json = false;
  bool csv = false;
  bool progress = false;
  TraceReading reading;
  sim::Setup setup;
};

void simulate(const SimulateArguments& given);

}  // namespace ringcast
