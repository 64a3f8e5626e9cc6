#include "daemon/site/sites.h"

#include "core/http/url.h"
#include "core/media/content.h"

namespace ringcast {
namespace {

Site::Edits edits_for(const config::FieldRules& rules) {
  Site::Edits edits{rules.remove, ""};
  for (const std::string& line : rules.set) {
    edits.removed.push_back(line.substr(0, line.find(':')));
    append(edits.lines, line, "\r\n");
  }
  return edits;
}

bool matches_any(const std::vector<std::string>& patterns, const std::string& path) {
  return std::ranges::any_of(patterns, [&path](const std::string& pattern) {
    return matches_wildcard(http::percent_decoded(pattern), path);
  });
}

std::string path_for_rules(std::string_view target) {
  return http::effective_path(http::path_of(target)).value_or("");
}

// A bucket refuses fields of its own kind that aren't signed.
void sign(net::UpstreamRequest& request, const access::BucketKey& key, std::string_view region) {
  access::SignedRequest made =
      access::sign_for_bucket({request.method, request.host, request.target, net::date_now()}, key, region);
  http::remove_field_lines(request.field_lines, [](std::string_view name) {
    return iequals(name, "Authorization") || istarts_with(name, "x-amz-");
  });
  request.field_lines += made.field_lines;
  request.target = std::move(made.target);
}

}  // namespace

Site::Site(const config::Site& its_settings, const Credentials::OfSite& its_credentials,
           net::Resolver& resolver)
    : settings(its_settings),
      id(http::percent_encoded(settings.name)),
      credentials(its_credentials),
      request_edits(edits_for(settings.request_fields)),
      response_edits(edits_for(settings.response_fields)) {
  const bool all_addresses = !settings.is_forward && credentials.bucket_key == nullptr &&
                             std::ranges::all_of(settings.origins, [](const config::Origin& origin) {
                               return http::is_ip_address(origin.server.host);
                             });
  origins.round_robin = settings.round_robin;
  origins.connect_timeout = settings.connect_timeout;
  if (credentials.bucket_key != nullptr) {
    origins.sign = [key = credentials.bucket_key, region = settings.bucket.region](
                       net::UpstreamRequest& request, std::string_view own_target) {
      if (access::is_plain_read(request.method, own_target)) sign(request, *key->get(), region);
    };
  }
  // A host that isn't in the key must not reach the origin, or one host's answer would serve the others.
  const std::string host = lowered(settings.origin_host);
  forwards_host = settings.key.host && (host == "client" || (host == "auto" && all_addresses));
  if (host != "client" && host != "auto" && host != "origin") fixed_host = host;
  std::string tls_name = settings.origin_tls_name;
  if (tls_name.empty()) tls_name = http::parse_authority(fixed_host).value_or(http::Authority{}).host;
  for (const config::Origin& origin : settings.origins) {
    origins.members.push_back({resolver.add(origin.server.host, origin.server.port), origin.authority(),
                               origin.path_prefix, origin.is_https ? credentials.origin_tls : nullptr,
                               tls_name.empty() ? origin.server.host : tls_name});
  }
}

http::LifetimeTerms Site::lifetime_terms(std::string_view target, const http::Response& response) const {
  const std::string path = path_for_rules(target);
  http::LifetimeTerms terms;
  terms.acts_for_origin = !settings.is_forward;
  terms.heuristic_limit = settings.heuristic_limit;
  terms.stale_if_error = settings.stale_if_error;
  terms.is_media = media::classify(http::find(response.fields, "Content-Type").value_or(""), path) !=
                   media::Content::other;
  const unsigned status = response.status == 206 ? 200 : response.status;
  for (const config::LifetimeRule& rule : settings.lifetimes) {
    if (std::ranges::count(rule.statuses, status) == 0 || !matches_any(rule.paths, path)) continue;
    terms.forced = rule.forced;
    terms.fallback = rule.fallback;
    terms.ignores_no_store = rule.ignores_no_store;
    break;
  }
  return terms;
}

access::Unsigned Site::without_token(std::string_view target) const {
  if (credentials.keys == nullptr) return {std::string(target), ""};
  return access::take_token(target, settings.signing.parameter);
}

bool Site::is_broadcast(std::string_view target) const {
  return !settings.broadcasts.empty() && matches_any(settings.broadcasts, path_for_rules(target));
}

Sites::Sites(const std::vector<config::Site>& settings, const Credentials& credentials,
             net::Resolver& resolver) {
  for (const config::Site& each : settings) {
    const Site& site = sites_.emplace_back(each, credentials.sites[sites_.size()], resolver);
    has_guards_ = has_guards_ || site.is_guarded();
    if (site.credentials.keys != nullptr && std::ranges::count(token_names_, each.signing.parameter) == 0)
      token_names_.push_back(each.signing.parameter);
    for (const std::string& host : each.hosts) {
      auto& routes = routes_[host.starts_with('*') ? host.substr(1) : host];
      for (const std::string& prefix : each.paths)
        routes.push_back({http::effective_path(prefix).value_or(prefix), &site});
    }
  }
  for (auto& [host, routes] : routes_) {
    std::ranges::stable_sort(routes, std::greater{}, [](const Route& route) { return route.prefix.size(); });
  }
}

// Offers the routes for a host, most specific first, until one is accepted.
template <typename Accept>
const Site* Sites::find_route(std::string_view host, bool is_forward, Accept accept) const {
  for (;; host.remove_prefix(std::min(host.find('.', 1), host.size()))) {
    if (const auto found = routes_.find(host); found != routes_.end()) {
      const auto route = std::ranges::find_if(found->second, [&](const Route& each) {
        return each.site->settings.is_forward == is_forward && accept(each);
      });
      if (route != found->second.end()) return route->site;
    }
    if (host.empty()) return nullptr;
  }
}

const Site* Sites::match(std::string_view host, std::string_view target, bool is_forward) const {
  const auto site_for = [&](std::string_view path) {
    return find_route(host, is_forward,
                      [path](const Route& route) { return path.starts_with(route.prefix); });
  };
  const std::string_view path = target == "*" || target.empty() ? "/" : http::path_of(target);
  // An open site must be no way into a guarded one that has the same origin.
  if (has_guards_ &&
      find_route(host, is_forward, [](const Route& route) { return route.site->is_guarded(); }) != nullptr) {
    const std::string decoded = http::percent_decoded(path);
    const std::string bare = http::effective_path(http::without_path_parameters(decoded)).value_or("");
    if (http::may_mislead(target) || site_for(bare) != site_for(decoded)) return nullptr;
  }
  if (!http::may_be_indirect(path)) return site_for(path);
  // Origins differ in what they resolve, so the path must lead to the same site either way.
  const auto effective = http::effective_path(path);
  const Site* site = effective ? site_for(*effective) : nullptr;
  return site == site_for(http::percent_decoded(path)) ? site : nullptr;
}

const Site* Sites::match_signed(std::string_view host, std::string_view target, bool is_forward) const {
  for (const std::string& name : token_names_) {
    const Site* site = match(host, access::take_token(target, name).target, is_forward);
    if (site != nullptr && site->settings.signing.parameter == name) return site;
  }
  return match(host, target, is_forward);
}

const Site* Sites::site_of(std::string_view key) const {
  const auto site = std::ranges::find(sites_, take_until(key, ' '), &Site::id);
  return site == sites_.end() ? nullptr : &*site;
}

std::string Sites::host_for(std::string_view key) const {
  const Site* site = site_of(key);
  take_until(key, ' ');
  std::string host(take_until(key, ' '));
  if (host.empty() && site != nullptr) host = site->settings.hosts.front();
  if (host.starts_with('*')) host.replace(0, 1, "any");
  return host;
}

const net::TlsSource* Sites::certificate_for(std::string_view name) const {
  std::string host;
  http::normalise_host(name, host);
  const Site* site = find_route(host, /*is_forward=*/false, [](const Route& route) {
    return route.site->credentials.certificate != nullptr;
  });
  return site != nullptr ? site->credentials.certificate : nullptr;
}

std::vector<const Site*> Sites::for_host(std::string_view host, bool is_forward) const {
  std::vector<const Site*> found;
  find_route(host, is_forward, [&found](const Route& route) {
    if (std::ranges::count(found, route.site) == 0) found.push_back(route.site);
    return false;
  });
  return found;
}

}  // namespace ringcast
