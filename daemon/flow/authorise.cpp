#include "daemon/flow/authorise.h"

#include "core/access/client_address.h"
#include "core/access/renewal.h"
#include "core/http/url.h"

namespace ringcast {
namespace {

access::Attempt attempt_of(const Call& call, std::string_view target) {
  return {call.client.is_https, call.request.host,
          call.request.port,    target,
          call.client.ip,       to_seconds(std::chrono::system_clock::now().time_since_epoch())};
}

const access::Grant& grant_of(const Call& call, const std::string& token, std::string_view target) {
  return call.worker.grants.grant_of(token, target, call.site->settings.signing,
                                     *call.site->credentials.keys);
}

// They leave the request, so that they neither reach the origin nor make its response seem personal.
std::vector<std::string> take_tokens_from_cookies(Call& call) {
  const config::Signing& signing = call.site->settings.signing;
  std::vector<std::string> tokens;
  // Such an origin gets the URL as it came, so a token there must itself be sound.
  const bool needs_its_own = signing.goes_to_origin && call.request.target != call.exchange.request().target;
  if (signing.scheme != config::Signing::Scheme::uri_signing || needs_its_own ||
      !http::has(call.request.fields, "Cookie"))
    return tokens;
  std::string others;
  for (const auto& [name, value] : call.request.fields) {
    const std::string rest =
        iequals(name, "Cookie") ? access::take_cookie_tokens(value, signing.parameter, tokens) : "";
    append(others, others.empty() || rest.empty() ? "" : "; ", rest);
  }
  if (!tokens.empty() && !signing.goes_to_origin) call.set_cookies(std::move(others));
  return tokens;
}

}  // namespace

void identify_client(Call& call) {
  const config::Networks& trusted = call.config().forwarded_for_from;
  call.client.is_https = call.exchange.link().is_tls;
  if (!access::is_within(trusted, call.client.ip)) return;
  if (auto claimed = http::find(call.request.fields, "X-Forwarded-Proto"))
    call.client.is_https = iequals(http::take_member(*claimed), "https");
  call.set_client(access::forwarded_client(call.client.ip, call.request.fields, trusted));
}

// A token in the path may hide which site it is for. Once it is out, the target must lead to that same site.
void match_site(Call& call) {
  const Sites& sites = call.generation->sites;
  const http::Request& request = call.request;
  const bool is_forward = call.exchange.link().role != net::Role::server;
  for (const std::string& name : sites.token_names()) {
    if (request.target.find(name) == std::string_view::npos) continue;
    access::Unsigned taken = access::take_token(request.target, name);
    const Site* site = sites.match(request.host, taken.target, is_forward);
    if (site == nullptr || site->settings.signing.parameter != name) continue;
    call.site = site;
    call.set_target(std::move(taken.target));
    // Only the first is verified, and the origin would get them all.
    if (taken.count == 1 || !site->settings.signing.goes_to_origin) call.token = std::move(taken.token);
    return;
  }
  call.site = sites.match(request.host, request.target, is_forward);
}

std::optional<Refusal> check_client(const Call& call) {
  const config::Site& settings = call.site->settings;
  const bool is_allowed =
      settings.allowed_clients.empty() || access::is_within(settings.allowed_clients, call.client.ip);
  if (is_allowed && !access::is_within(settings.denied_clients, call.client.ip)) return std::nullopt;
  return Refusal{403, Cause::client_denied, "http_request_denied", "this site doesn't serve your address"};
}

bool token_allows(const Call& call, const std::string& token, std::string_view target) {
  return call.site->credentials.keys == nullptr ||
         grant_of(call, token, target).objection_to(attempt_of(call, target)).empty();
}

// A manifest's relative URLs may inherit a token that has since expired, so a cookie can stand in for it.
std::optional<Refusal> check_tokens(Call& call) {
  const KeySource* keys = call.site->credentials.keys;
  if (keys == nullptr) return std::nullopt;
  std::vector<std::string> tokens = take_tokens_from_cookies(call);
  if (!call.token.empty() || tokens.empty()) tokens.insert(tokens.begin(), call.token);
  const access::Attempt attempt = attempt_of(call, call.request.target);
  std::string_view objection;
  for (std::string& token : tokens) {
    const access::Grant& grant = grant_of(call, token, attempt.target);
    if (const std::string_view its = grant.objection_to(attempt); !its.empty()) {
      if (objection.empty()) objection = its;
      continue;
    }
    if (grant.renewal)
      call.set_renewal(access::renewal_lines(grant, *keys->get(), attempt,
                                             call.site->settings.signing.parameter,
                                             http::path_of(call.exchange.request().target)));
    call.token = std::move(token);
    return std::nullopt;
  }
  return Refusal{403, Cause::bad_token, "http_request_denied", objection};
}

}  // namespace ringcast
