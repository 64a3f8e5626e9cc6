#include "daemon/flow/forward.h"

#include "core/base/hash.h"
#include "daemon/site/hash_seed.h"

namespace ringcast {
namespace {

using namespace std::chrono_literals;

constexpr Duration kVerifiedFor = 10s;

}  // namespace

std::optional<Refusal> check_forwarding(Call& call) {
  const config::Forward& settings = call.config().forward;
  const net::Link& link = call.exchange.link();
  const http::Request& request = call.request;
  if (!access::is_within(settings.clients, call.client.ip))
    return Refusal{403, Cause::client_denied, "http_request_denied", "this proxy doesn't serve your address"};
  const bool is_intercepted = link.role == net::Role::interceptor;
  const bool is_tunnel = request.method == "CONNECT";
  if (!is_intercepted && !is_tunnel && (!iequals(request.scheme, "http") || request.host.empty()))
    return refusal_for(net::Rejection{400, "this is a proxy: ask for a whole http URL, or use CONNECT"});
  call.keying.named_port = is_intercepted ? link.destination.port() : request.port.value_or(80);
  if (std::ranges::count(is_tunnel ? settings.connect_ports : settings.ports, call.keying.named_port) == 0)
    return Refusal{403, Cause::destination_denied, "http_request_denied",
                   "this proxy may not connect to that port"};
  if (request.host.empty()) {
    const std::string address = link.destination.text();
    call.set_host(address.substr(0, address.rfind(':')));
  }
  return std::nullopt;
}

net::Task<bool> goes_to_its_host(Call& call) {
  const config::HostPort server = call.named_server().server;
  const net::Address& destination = call.exchange.link().destination;
  const std::uint64_t hash = hash_text(destination.text(), hash_text(server.host, kHashSeed));
  Worker::Verified& known = call.worker.verified_addresses[hash % call.worker.verified_addresses.size()];
  if (known.hash == hash && call.exchange.arrived() < known.until) co_return true;
  const bool is_its_own = co_await call.worker.destinations.is_address_of(
      server, destination.as_ip(), call.worker.loop, call.site->settings.connect_timeout);
  if (is_its_own) known = {hash, net::now() + kVerifiedFor};
  co_return is_its_own;
}

}  // namespace ringcast
