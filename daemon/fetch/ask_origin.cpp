#include "daemon/fetch/ask_origin.h"

#include "core/http/url.h"
#include "daemon/fetch/context.h"
#include "daemon/fetch/manifest_check.h"

namespace ringcast {
namespace {

constexpr unsigned kMaxRedirects = 5;

struct Hop {
  config::Origin origin;
  std::string target;
};

// Nothing unless the response is a redirect to a URL that can go in a request.
std::optional<Hop> redirect_of(const http::Response& response, const Hop& from) {
  constexpr std::array<unsigned, 5> kStatuses = {301, 302, 303, 307, 308};
  const std::string_view location = http::find(response.fields, "Location").value_or("");
  if (std::ranges::count(kStatuses, response.status) == 0 || location.empty() ||
      !std::ranges::all_of(location, [](char c) { return c > ' ' && c <= '~'; }))
    return std::nullopt;
  const std::string_view scheme = from.origin.is_https ? "https:" : "http:";
  const std::string absolute = concat(location.starts_with("//") ? scheme : "", location);
  Hop hop{from.origin, ""};
  if (const auto url = http::parse_url(absolute)) {
    hop.origin.is_https = iequals(url->scheme, "https");
    http::normalise_host(url->authority.host, hop.origin.server.host);
    hop.origin.server.port = url->authority.port.value_or(hop.origin.is_https ? 443 : 80);
  }
  const auto target = http::resolve_on_host(hop.origin.server.host, from.target, location);
  if (!target || (from.origin.is_https && !hop.origin.is_https)) return std::nullopt;
  hop.target = *target;
  return hop;
}

// What it leads to is stored for everyone. `no-store` alone is usual where the new URL is signed.
bool is_same_for_all(const http::Response& redirect, const OriginRequest& request) {
  const http::Wants credentials = request.credentials();
  const http::CacheControl control = http::parse_cache_control(redirect.fields);
  return !control.is_private && !http::has(redirect.fields, "Set-Cookie") &&
         std::ranges::all_of(http::members(redirect.fields, "Vary"), http::is_impersonal) &&
         (control.is_public || (!credentials.authorization && !(credentials.cookie && control.no_store)));
}

// Neither the viewer's credentials nor the site's own fields are for another server.
void drop_credentials(net::UpstreamRequest& message, const Site& site) {
  http::remove_field_lines(message.field_lines, [&site](std::string_view name) {
    return is_one_of(name, std::array{"Authorization", "Cookie"}) ||
           is_one_of(name, site.request_edits.removed);
  });
  message.host.clear();
}

}  // namespace

net::Task<net::Upstream::Result> ask_origin(FetchContext& context, const OriginRequest& request,
                                            net::UpstreamRequest message) {
  const Site& site = request.site();
  const std::vector<std::string>& hosts = site.settings.redirect_hosts;
  context.counters.origin_requests.add();
  net::Upstream::Result result = co_await context.upstream.fetch(request.servers(), message);
  if (hosts.empty() || !result.connection) co_return result;

  const config::Origin& first = site.settings.origins[result.member - site.origins.members.data()];
  Hop at{first, first.path_prefix + message.target};
  // A player resolves a manifest's URLs against where it found that, so it must see this one itself.
  net::Upstream::Lease first_redirect;
  if (is_labelled_manifest({}, message.target)) co_return result;
  for (unsigned followed = 0; followed < kMaxRedirects && result.connection; ++followed) {
    const std::optional<Hop> next = redirect_of(result.connection->response(), at);
    if (!next || !is_same_for_all(result.connection->response(), request)) break;
    if (is_labelled_manifest({}, next->target)) break;
    const std::string& host = next->origin.server.host;
    const auto covers = [&host](const std::string& pattern) { return http::matches_host(pattern, host); };
    if (std::ranges::none_of(hosts, covers)) break;
    if (next->origin.server != at.origin.server) drop_credentials(message, site);
    const Servers servers =
        context.destinations.servers_for({next->origin, site.settings.connect_timeout, "",
                                          site.credentials.origin_tls, std::ranges::count(hosts, host) > 0});
    at = *next;
    message.target = at.target;
    context.counters.followed_redirects.add();
    if (!first_redirect) first_redirect = std::move(result.connection);
    result.connection.reset();
    result = co_await context.upstream.fetch(*servers, message);
  }
  result.member = nullptr;
  if (!first_redirect || !result.connection) co_return result;
  const std::string_view location = http::find(result.connection->response().fields, "Location").value_or("");
  const bool is_manifest = co_await looks_like_manifest(*result.connection, at.target);
  if (is_manifest || is_labelled_manifest({}, location)) result.connection = std::move(first_redirect);
  co_return result;
}

net::Task<net::Upstream::Result> ask_origin_for_range(FetchContext& context, const OriginRequest& request,
                                                      net::UpstreamRequest message) {
  net::Upstream::Result result = co_await ask_origin(context, request, std::move(message));
  if (result.connection && http::is_part_called_whole(result.connection->response()))
    result.connection->restate_as_partial();
  co_return result;
}

}  // namespace ringcast
