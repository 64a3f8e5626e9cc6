#include "daemon/commands/plan.h"

#include <filesystem>
#include <iostream>

#include "core/base/display.h"
#include "core/plan/report.h"
#include "daemon/commands/files.h"
#include "daemon/commands/plan_input.h"
#include "daemon/site/usage_error.h"

namespace ringcast {
namespace {

void check_plan_files(const PlanArguments& given) {
  std::vector<std::string> inputs = given.traces;
  inputs.insert(inputs.end(), {given.topology, given.demand, given.curve});
  if (std::ranges::count(inputs, "-") > 1) throw UsageError("only one file can be standard input");
  if (given.html.empty()) return;
  check_writable(given.html);
  for (const std::string& input : inputs) {
    std::error_code ignored;
    if (std::filesystem::equivalent(input, given.html, ignored))
      throw UsageError(concat("--html: ", given.html, " is one of the input files"));
  }
}

plan::Plan answer(plan::Question question) {
  try {
    return plan::make_plan(std::move(question));
  } catch (const std::invalid_argument& error) {
    throw UsageError(error.what());
  }
}

}  // namespace

void plan_caches(const PlanArguments& given) {
  check_plan_files(given);
  std::vector<std::string> warnings;
  plan::Plan plan = answer(load_question(given, warnings));
  plan.warnings.insert(plan.warnings.begin(), warnings.begin(), warnings.end());
  for (const std::string& warning : plan.warnings) std::cerr << "warning: " << printable(warning) << '\n';
  if (!given.html.empty()) write_file(given.html, plan::render_page(plan));
  write_output(given.json ? plan::render_json(plan) : plan::render_text(plan));
}

}  // namespace ringcast
