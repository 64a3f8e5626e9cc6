#include "daemon/flow/authorise.h"

#include "core/access/client_address.h"
#include "core/http/url.h"

namespace ringcast {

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

std::optional<Refusal> check_token(const Call& call, const std::string& token, std::string_view target) {
  const KeySource* keys = call.site->credentials.keys;
  if (keys == nullptr) return std::nullopt;
  const http::Request& request = call.request;
  const access::Attempt attempt{
      call.client.is_https, request.host,
      request.port,         target,
      call.client.ip,       to_seconds(std::chrono::system_clock::now().time_since_epoch())};
  const std::string_view objection =
      call.worker.grants.objection_to(attempt, token, call.site->settings.signing, *keys);
  if (objection.empty()) return std::nullopt;
  return Refusal{403, Cause::bad_token, "http_request_denied", objection};
}

}  // namespace ringcast
