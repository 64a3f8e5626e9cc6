#include "daemon/commands/manual.h"

#include <boost/algorithm/string/replace.hpp>

#include "core/base/text.h"
#include "core/policy/policy.h"
#include "daemon/telemetry/version.h"

namespace ringcast {
namespace {

constexpr std::string_view kManualStart = R"(.SH NAME
ringcast \- a caching HTTP proxy for video
.SH SYNOPSIS
.B ringcast
.I command
.RI [ options ]
.SH DESCRIPTION
Ringcast serves HLS, DASH and ranged files from RAM and flash.
It follows viewers along each title, and keeps what they will ask for next.
A size takes B, KB to TB or KiB to TiB, and an address is host:port.
.SH COMMANDS
)";

constexpr std::string_view kManualEnd = R"(.SH SIGNALS
.TP
.B SIGHUP
Reads the configuration file again, and reopens the access log.
.TP
.B SIGUSR1
Only reopens the access log.
.TP
.BR SIGTERM ", " SIGINT
Lets responses finish, and stops.
A second one stops at once.
.SH ENVIRONMENT
.TP
.B RINGCAST_ADMIN_TOKEN
The token that purge, warm and reload must present.
.TP
.B RINGCAST_PEER_SECRET
The secret that siblings share.
.SH FILES
.TP
.I /etc/ringcast/ringcast.yaml
The service's configuration.
.TP
.I /usr/share/doc/ringcast
The whole manual, and files for Prometheus, Grafana, HAProxy, Kubernetes and wrk.
.SH EXIT STATUS
0 for success, 2 for wrong usage or input, and 1 for any other failure.
)";

constexpr std::string_view kCompletionEnd = R"(  esac
  if ((COMP_CWORD == 1)); then words=$commands; fi
  case ${COMP_WORDS[COMP_CWORD - 1]} in
  --policy) words=$policies ;;
  --peer-mode) words="mesh shard" ;;
  *) ((COMP_CWORD == 1)) || [[ $word == -* ]] || return 0 ;;
  esac
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}
complete -o default -F _ringcast ringcast
)";

std::vector<const CLI::App*> commands_of(const CLI::App& app) {
  return app.get_subcommands([](const CLI::App*) { return true; });
}

// Help is written for the reference page, which is Markdown.
std::string roff(std::string text) {
  for (std::size_t end = text.find("]("); end != std::string::npos; end = text.find("](")) {
    text.erase(end, text.find(')', end) - end + 1);
    text.erase(text.rfind('[', end), 1);
  }
  std::erase(text, '`');
  boost::replace_all(text, "\\", "\\e");
  boost::replace_all(text, "-", "\\-");
  return "\\&" + text;
}

}  // namespace

std::string manual_page(const CLI::App& app) {
  std::string page = concat(".TH RINGCAST 1 2026-12-21 \"ringcast ", version(), "\"\n", kManualStart);
  for (const CLI::App* command : commands_of(app)) {
    append(page, ".SS ", command->get_name(), "\n", roff(command->get_description()), ".\n");
    for (const CLI::Option* option : command->get_options()) {
      if (option == command->get_help_ptr()) continue;
      const std::string type = option->get_items_expected_max() == 0 ? "" : " " + option->get_type_name();
      const std::string initial = option->get_default_str();
      append(page, ".TP\n\\fB", roff(option->get_name()), "\\fR", roff(type), "\n",
             roff(option->get_description()), initial.empty() ? "" : concat(" Default: ", roff(initial), "."),
             "\n");
    }
  }
  return concat(page, kManualEnd);
}

std::string completion_script(const CLI::App& app) {
  std::vector<std::string> names;
  std::string cases;
  for (const CLI::App* command : commands_of(app)) {
    std::vector<std::string> flags;
    for (const CLI::Option* option : command->get_options()) {
      for (const std::string& name : option->get_lnames()) flags.push_back("--" + name);
    }
    append(cases, "  ", names.emplace_back(command->get_name()), ") words=\"", join(flags, " "), "\" ;;\n");
  }
  return concat(
      "# shellcheck shell=bash\n_ringcast() {\n  local word=${COMP_WORDS[COMP_CWORD]} words=\n  local "
      "commands=\"",
      join(names, " "), " --help --version\"\n  local policies=\"", join(policy::policy_names(), " "),
      "\"\n  case ${COMP_WORDS[1]} in\n", cases, kCompletionEnd);
}

}  // namespace ringcast
