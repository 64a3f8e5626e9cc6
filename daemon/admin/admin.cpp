#include "daemon/admin/admin.h"

#include <spdlog/spdlog.h>

#include <boost/json/serialize.hpp>

#include "core/access/grant.h"
#include "core/base/display.h"
#include "core/base/guards.h"
#include "core/http/url.h"
#include "daemon/admin/explain.h"
#include "daemon/admin/page.h"
#include "daemon/admin/parameters.h"
#include "daemon/admin/purge.h"
#include "daemon/admin/title_walk.h"
#include "daemon/site/usage_error.h"
#include "net/io/chore.h"
#include "net/io/side_task.h"

namespace ringcast {
namespace {

namespace json = boost::json;

constexpr std::string_view kText = "text/plain; charset=utf-8";
constexpr std::string_view kAdminFields =
    "Cache-Control: no-store\r\nX-Content-Type-Options: nosniff\r\nCross-Origin-Resource-Policy: "
    "same-origin\r\n"
    "Content-Security-Policy: default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "img-src data:; frame-ancestors 'none'\r\n";
constexpr auto kReads =
    std::to_array<std::string_view>({"/", "/status", "/explain", "/metrics", "/healthz", "/readyz",
                                     "/capacity", "/status.css", "/status.js"});
constexpr auto kChanges = std::to_array<std::string_view>({"/purge", "/warm", "/queue", "/reload"});
constexpr std::size_t kMaxWalks = 4;
constexpr Duration kProgressInterval{500};

void reply(net::Exchange& exchange, unsigned status, std::string_view type, std::string_view body,
           std::string_view field_lines = {}) {
  append(exchange.begin_head(status), kAdminFields, field_lines);
  exchange.finish_with(type, body);
}

void reply(net::Exchange& exchange, unsigned status, const json::object& body) {
  reply(exchange, status, "application/json", json::serialize(body) + "\n");
}

// A query or a path's parameters may hold a token.
std::string for_log(const ClientUrl& client_url) {
  const std::string url = client_url.url();
  return quote(url.substr(0, url.find_first_of("?;")));
}

json::array failures_of(const TitleWalk& walk) {
  json::array failures;
  for (const auto& [url, why] : walk.failures)
    failures.push_back(json::object{{"url", printable(url)}, {"error", why}});
  return failures;
}

std::string progress_of(const TitleWalk& walk, bool is_done) {
  json::object line{{"done", is_done},
                    {"objects", walk.visited},
                    {"total", walk.targets().size()},
                    {"cached", walk.already_cached},
                    {"failed", walk.failed},
                    {"bytes", walk.bytes}};
  if (is_done) line["in_ram"] = walk.in_ram;
  if (is_done) line["failures"] = failures_of(walk);
  return json::serialize(line) + "\n";
}

net::Task<> walk_and_tell(TitleWalk& walk, net::SignalPtr ended) {
  const ScopeExit tell([&ended] { ended->notify(); });
  co_await walk.run();
}

}  // namespace

std::optional<net::Rejection> Admin::authorise(const http::Request& request) const {
  // A browser names the page's origin on every POST, and no page has business here.
  if (http::has(request.fields, "Origin"))
    return net::Rejection{403, "changes can't be made from a web page"};
  const std::string& token = worker_.generation->admin_token;
  std::string_view credentials = http::find(request.fields, "Authorization").value_or("");
  if (token.empty() ||
      (iequals(take_until(credentials, ' '), "Bearer") && access::is_same_secret(trim(credentials), token)))
    return std::nullopt;
  return net::Rejection{401, "the admin token is missing or wrong"};
}

net::Task<> Admin::purge(net::Exchange& exchange) {
  const Parameters parameters(exchange.request().target, {"url", "prefix", "title", "header"});
  const bool is_prefix = parameters.flag("prefix");
  const bool is_title = parameters.flag("title");
  if (is_prefix && is_title) throw UsageError("a purge is of a prefix or of a title, not of both");
  const ClientUrl client_url = parameters.client_url(*worker_.generation, is_prefix);
  TitleWalk walk(worker_, client_url, parameters.fields(), TitleWalk::Aim::list);
  if (is_title) co_await walk.run();
  std::string urls;
  for (const std::string& target : walk.targets()) append(urls, client_url.with_target(target).url(), "\n");

  const std::vector<NodePurge> outcomes =
      co_await purge_everywhere(worker_, purger_, std::move(urls), is_prefix);
  std::size_t objects = 0;
  bool is_whole = walk.failed == 0;
  json::array nodes;
  for (const NodePurge& outcome : outcomes) {
    objects += outcome.objects;
    json::object node{{"node", outcome.node.empty() ? "this node" : outcome.node},
                      {"purged", outcome.objects}};
    if (!outcome.error.empty()) {
      is_whole = false;
      node["error"] = outcome.error;
      spdlog::warn("the purge of {} is not done at {}: {}", for_log(client_url),
                   node["node"].as_string().c_str(), outcome.error);
    }
    nodes.push_back(std::move(node));
  }
  spdlog::info("purged {} objects for {}", objects, for_log(client_url));
  json::object answer{{"purged", objects}};
  if (outcomes.size() > 1 || !outcomes.front().error.empty()) answer["nodes"] = std::move(nodes);
  if (walk.failed > 0) answer["failures"] = failures_of(walk);
  reply(exchange, is_whole ? 200 : 503, answer);
}

// It lasts as long as its client listens.
net::Task<> Admin::warm(net::Exchange& exchange) {
  const Parameters parameters(exchange.request().target, {"url", "rate", "views", "header"});
  const ClientUrl client_url = parameters.client_url(*worker_.generation);
  TitleWalk walk(worker_, client_url, parameters.fields(), TitleWalk::Aim::warm);
  walk.expected_views = parameters.views();
  if (const std::uint64_t rate = parameters.bits_per_second(); rate > 0)
    walk.pacer.emplace(static_cast<double>(rate) / 8, 0, net::now());

  append(exchange.begin_head(200), kAdminFields, "Content-Type: application/x-ndjson\r\n");
  exchange.end_head(std::nullopt);
  const net::SignalPtr ended = net::Signal::make(worker_.loop);
  net::SideTask walking(worker_.loop);
  walking.start([&] { return walk_and_tell(walk, ended); });
  for (net::Error error = net::Error::timeout; error == net::Error::timeout && !walk.is_cancelled;) {
    const std::string line = progress_of(walk, /*is_done=*/false);
    error = co_await exchange.write(line);
    walk.is_cancelled = error != net::Error::none;
    error = co_await ended->wait(net::now() + kProgressInterval);
  }
  co_await walking.join();
  spdlog::info("warmed {} of {} objects for {}", walk.visited - std::min(walk.visited, walk.failed),
               walk.targets().size(), for_log(client_url));
  if (walk.is_cancelled || walk.visited < walk.targets().size()) co_return;
  const std::string line = progress_of(walk, /*is_done=*/true);
  const net::Error error = co_await exchange.write(line);
  if (error == net::Error::none) exchange.finish();
}

net::Task<> Admin::enqueue(net::Exchange& exchange) {
  const Parameters parameters(exchange.request().target, {"url", "views"});
  const ClientUrl client_url = parameters.client_url(*worker_.generation);
  co_await filler_.enqueue(client_url.url_with_scheme(), parameters.views());
  reply(exchange, 202, {{"queued", filler_.queued()}});
}

net::Task<> Admin::reload(net::Exchange& exchange) {
  const std::function<ReloadState()> work = [&node = node_] { return node.reload(); };
  const std::optional<ReloadState> state = co_await net::do_chore(worker_.loop, chores_, work);
  if (!state) co_return;
  if (!state->error.empty())
    throw UsageError("not reloaded, so the old settings stay in force:\n" + state->error);
  reply(exchange, 200,
        {{"reloaded", true},
         {"needs_restart", json::array(state->needs_restart.begin(), state->needs_restart.end())}});
}

net::Task<> Admin::change(net::Exchange& exchange, std::string_view path) {
  if (const auto refused = authorise(exchange.request()))
    co_return reply(exchange, refused->status, kText, concat(refused->why, "\n"),
                    "WWW-Authenticate: Bearer\r\n");
  if (path == "/reload") co_return co_await reload(exchange);
  if (path == "/purge") co_return co_await purge(exchange);
  if (path == "/queue") co_return co_await enqueue(exchange);
  if (walks_ >= kMaxWalks)
    co_return reply(exchange, 429, kText, concat(kMaxWalks, " titles are being warmed already\n"));
  const Permit permit(walks_);
  co_await warm(exchange);
}

net::Task<> Admin::read(net::Exchange& exchange, std::string_view path) {
  if (path == "/") co_return reply(exchange, 200, "text/html; charset=utf-8", kStatusHtml);
  if (path == "/status.css") co_return reply(exchange, 200, "text/css; charset=utf-8", kStatusCss);
  if (path == "/status.js") co_return reply(exchange, 200, "text/javascript; charset=utf-8", kStatusScript);
  if (path == "/metrics")
    co_return reply(exchange, 200, "text/plain; version=0.0.4; charset=utf-8",
                    render_metrics(node_.snapshot()));
  // Another site's page can reach loopback by a name of its own that resolves there.
  const std::string_view host = exchange.request().host;
  if ((path == "/status" || path == "/explain") && worker_.generation->admin_token.empty() && !host.empty() &&
      host != "localhost" && !http::is_ip_address(host))
    co_return reply(exchange, 403, kText, "with no admin token set, ask for localhost or an IP address\n");
  if (path == "/status") {
    json::object status = co_await status_.make(node_.snapshot());
    status["fill"] = json::object{{"open", filler_.is_open()}, {"queued", filler_.queued()}};
    status["draining"] = node_.draining();
    co_return reply(exchange, 200, status);
  }
  if (path == "/explain") {
    const GenerationPtr generation = worker_.generation;
    const ClientUrl client_url = Parameters(exchange.request().target, {"url"}).client_url(*generation);
    const Subject subject = subjects_of(*generation, client_url).front();
    const json::object answer =
        co_await explain(worker_.loop, worker_.cache, worker_.locator, worker_.cluster, subject);
    co_return reply(exchange, 200, answer);
  }
  if (path != "/healthz" && node_.draining()) co_return reply(exchange, 503, kText, "draining\n");
  if (path == "/capacity" && !worker_.admission.has_room()) co_return reply(exchange, 503, kText, "full\n");
  reply(exchange, 200, kText, "ok\n");
}

net::Task<> Admin::handle(net::Exchange& exchange) {
  const std::string_view method = exchange.request().method;
  const std::string_view path = http::path_of(exchange.request().target);
  try {
    if (std::ranges::count(kChanges, path) > 0) {
      if (method == "POST") co_return co_await change(exchange, path);
      reply(exchange, 405, kText, "use POST\n", "Allow: POST\r\n");
    } else if (std::ranges::count(kReads, path) > 0) {
      if (method == "GET" || method == "HEAD") co_return co_await read(exchange, path);
      reply(exchange, 405, kText, "use GET\n", "Allow: GET, HEAD\r\n");
    } else {
      reply(exchange, 404, kText,
            concat("the routes are GET ", join(kReads, " "), " and POST ", join(kChanges, " "), "\n"));
    }
  } catch (const UsageError& error) {
    reply(exchange, 400, kText, concat(error.what(), "\n"));
  }
}

}  // namespace ringcast
