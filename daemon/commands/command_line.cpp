#include "daemon/commands/command_line.h"

#include <CLI/CLI.hpp>

#include "config/reference.h"
#include "config/settings.h"
#include "daemon/commands/admin_commands.h"
#include "daemon/commands/commands.h"
#include "daemon/commands/manual.h"
#include "daemon/commands/plan_options.h"
#include "daemon/commands/simulator_options.h"
#include "daemon/site/usage_error.h"
#include "daemon/telemetry/metrics.h"
#include "daemon/telemetry/version.h"

namespace ringcast {
namespace {

void add_setting_flags(CLI::App& command, config::Sources& sources, bool show_defaults) {
  for (const auto& setting : config::settings<config::Config>()) {
    if (setting.flag.empty()) continue;
    const std::string flag(setting.flag);
    const auto store = [&sources, flag](const std::vector<std::string>& values) {
      sources.flags[flag] = values;
    };
    if (setting.initial == "false") {
      command.add_flag_callback(flag, [store] { store({"true"}); }, std::string(setting.help));
      continue;
    }
    const bool has_default = show_defaults && !setting.initial.empty();
    command
        .add_option_function<std::vector<std::string>>(
            flag, store, concat(setting.help, has_default ? concat(" Default: ", setting.initial, ".") : ""))
        ->allow_extra_args(false)
        ->type_name(concat("<", setting.binding.type, ">"));
  }
}

struct Arguments {
  config::Sources sources;
  unsigned viewers = 36;
  std::string page;
};

void add_commands(CLI::App& app, Arguments& given) {
  CLI::App* command = app.add_subcommand("serve", "Run the proxy");
  command->add_option("--config", given.sources.file, "A YAML file. Flags override it.")->type_name("<file>");
  command->add_option("--origin", given.sources.origins, "The origin for every host. Repeat it for failover.")
      ->allow_extra_args(false)
      ->type_name("<URL>");
  add_setting_flags(*command, given.sources, /*show_defaults=*/true);
  command->callback([&given] { serve(given.sources); });

  command = app.add_subcommand("check", "Report every mistake in a configuration file");
  command->add_option("--config", given.sources.file, "The YAML file.")->type_name("<file>")->required();
  command->callback([&given] { check(given.sources); });

  command = app.add_subcommand("demo", "Run the proxy before a built-in origin with a generated clip");
  add_setting_flags(*command, given.sources, /*show_defaults=*/false);
  command->add_option("--viewers", given.viewers, "How many simulated viewers watch made-up titles.")
      ->check(CLI::Range(0, 1000))
      ->capture_default_str();
  command->callback([&given] { demo(given.sources, given.viewers); });

  add_admin_commands(app);
  add_workload_command(app);
  add_simulate_command(app);
  add_plan_command(app);

  command = app.add_subcommand("reference", "Print a reference page, the manual page or completion for bash");
  const std::map<std::string, std::function<std::string()>> pages{
      {"configuration", config::reference_page},
      {"metrics", metrics_page},
      {"man", [&app] { return manual_page(app); }},
      {"completion", [&app] { return completion_script(app); }}};
  command->add_option("page", given.page, "Which to print.")->check(CLI::IsMember(pages))->required();
  command->callback([&given, pages] { std::cout << pages.at(given.page)(); });
}

}  // namespace

int run_command_line(int argc, const char* const* argv) {
  CLI::App app("A caching HTTP proxy for video", "ringcast");
  Arguments given;
  try {
    app.set_version_flag("--version", concat("ringcast ", version()));
    app.require_subcommand(0, 1);
    add_commands(app, given);
    app.parse(argc, argv);
    if (app.get_subcommands().empty()) throw UsageError(app.help());
    return 0;
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  } catch (const UsageError& error) {
    std::cerr << error.what() << '\n';
    return 2;
  } catch (const std::bad_alloc&) {
    std::cerr << "ringcast: out of memory\n";
    return 1;
  } catch (const std::exception& error) {
    std::cerr << "ringcast: " << error.what() << '\n';
    return 1;
  }
}

}  // namespace ringcast
