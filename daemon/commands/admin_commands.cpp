#include "daemon/commands/admin_commands.h"

#include <boost/json/serialize.hpp>

#include "config/settings.h"
#include "core/http/url.h"
#include "daemon/admin/parameters.h"
#include "daemon/commands/admin_client.h"
#include "daemon/commands/admin_text.h"
#include "daemon/commands/progress.h"

namespace ringcast {
namespace {

struct AdminArguments {
  [[nodiscard]] std::string query() const {
    std::string text = concat("?url=", http::percent_encoded(url));
    for (const std::string& header : headers) append(text, "&header=", http::percent_encoded(header));
    return text;
  }

  AdminClient client{config::defaults<config::Config>().admin.text(), ""};
  std::string url;
  std::vector<std::string> headers;
  std::string rate{kUsualWarmingRate};
  std::string views{kUsualExpectedViews};
  bool is_prefix = false;
  bool is_title = false;
  bool is_queued = false;
  bool wants_json = false;
  bool wants_progress = false;
};

void show_status(const AdminArguments& given) {
  const boost::json::object status = given.client.call("GET", "/status");
  std::cout << (given.wants_json ? serialize(status) + "\n" : status_text(status));
}

void show_explanation(const AdminArguments& given) {
  const boost::json::object answer = given.client.call("GET", "/explain" + given.query());
  std::cout << (given.wants_json ? serialize(answer) + "\n" : explanation_text(answer));
}

void ask_for_purge(const AdminArguments& given) {
  const boost::json::object answer =
      given.client.call("POST", concat("/purge", given.query(), given.is_prefix ? "&prefix=true" : "",
                                       given.is_title ? "&title=true" : ""));
  std::cout << serialize(answer) << '\n' << std::flush;
  if (const std::string failures = failures_text(answer); !failures.empty())
    throw std::runtime_error("the purge is not complete:" + failures);
}

void ask_for_queueing(const AdminArguments& given) {
  const boost::json::object answer = given.client.call(
      "POST", concat("/queue", given.query(), "&views=", http::percent_encoded(given.views)));
  std::cout << (given.wants_json
                    ? serialize(answer)
                    : "queued; titles that now wait for the fill window: " + serialize(answer.at("queued")))
            << '\n';
}

void ask_for_warming(const AdminArguments& given) {
  if (given.is_queued) return ask_for_queueing(given);
  Progress progress(given.wants_progress);
  const boost::json::object answer =
      given.client.call("POST",
                        concat("/warm", given.query(), "&rate=", http::percent_encoded(given.rate),
                               "&views=", http::percent_encoded(given.views)),
                        [&progress](const boost::json::object& line) { progress.show(warming_text(line)); });
  progress.clear();
  std::cout << (given.wants_json ? serialize(answer) : warming_text(answer)) << '\n' << std::flush;
  if (const std::string failures = failures_text(answer); !failures.empty())
    throw std::runtime_error("not all of it is warm:" + failures);
}

void ask_for_reload(const AdminArguments& given) {
  const boost::json::object answer = given.client.call("POST", "/reload");
  std::cout << "reloaded\n";
  for (const boost::json::value& key : answer.at("needs_restart").as_array())
    std::cout << key.as_string().c_str() << " needs a restart to change\n";
}

}  // namespace

void add_admin_commands(CLI::App& app) {
  const auto given = std::make_shared<AdminArguments>();
  const auto add = [&](const std::string& name, const std::string& help, void (*run)(const AdminArguments&)) {
    CLI::App* command = app.add_subcommand(name, help)->callback([given, run] { run(*given); });
    command->add_option("--admin", given->client.address, "The proxy's admin listener.")
        ->type_name("<host:port>")
        ->capture_default_str();
    return command;
  };
  CLI::App* status = add("status", "Show what a running proxy is doing", show_status);
  CLI::App* explain = add("explain", "Show what it holds of a URL, and why", show_explanation);
  CLI::App* purge = add("purge", "Remove a URL, a prefix or a title from it", ask_for_purge);
  CLI::App* warm = add("warm", "Fetch a URL into it, and all that a manifest lists", ask_for_warming);
  CLI::App* reload = add("reload", "Have it read its configuration file again", ask_for_reload);

  for (CLI::App* command : {explain, purge, warm})
    command->add_option("url", given->url, "The URL as clients ask for it.")->required();
  purge->add_flag("--prefix", given->is_prefix, "Remove every URL that begins with it.");
  purge->add_flag("--title", given->is_title, "It is a manifest: remove all that it lists too.")
      ->excludes("--prefix");
  warm->add_option("--rate", given->rate, "How fast to fetch. 0 is no limit.")
      ->type_name("<bit rate>")
      ->capture_default_str();
  warm->add_option("--views", given->views, "Keep it as if it had just been begun this many times.")
      ->type_name("<number>")
      ->capture_default_str();
  warm->add_flag("--progress", given->wants_progress,
                 "Show progress even where standard error is no terminal.");
  for (CLI::App* command : {purge, warm}) {
    command
        ->add_option("--header", given->headers, "A field to send with what is fetched. Repeat it for more.")
        ->allow_extra_args(false)
        ->type_name("<Name: value>");
  }
  warm->add_flag("--queue", given->is_queued, "Fetch it in the next fill window, and not now.")
      ->excludes("--rate")
      ->excludes("--header");
  for (CLI::App* command : {status, explain, warm})
    command->add_flag("--json", given->wants_json, "Print JSON.");
  for (CLI::App* command : {purge, warm, reload}) {
    command
        ->add_option("--token-file", given->client.token_file,
                     "Holds the admin token, unless RINGCAST_ADMIN_TOKEN is set.")
        ->type_name("<file>");
  }
}

}  // namespace ringcast
