#include "daemon/app/listeners.h"

#include <functional>

#include "config/settings.h"
#include "core/base/text.h"
#include "daemon/app/systemd.h"
#include "daemon/site/usage_error.h"

namespace ringcast {
namespace {

std::vector<net::Address> resolve(const std::vector<config::HostPort>& places) {
  std::vector<net::Address> addresses;
  for (const auto& [host, port] : places) {
    const net::Lookup lookup = net::look_up(host, port);
    if (lookup.addresses.empty())
      throw UsageError(concat("cannot listen on ", host, ":", port, ": ", lookup.error));
    addresses.insert(addresses.end(), lookup.addresses.begin(), lookup.addresses.end());
  }
  return addresses;
}

// `0.0.0.0` and `[::]` both mean every address. A passed one that is wider than the setting doesn't match it,
// so a loopback listener is never opened to all by mistake.
bool stands_for(const net::Address& passed, const net::Address& configured) {
  return passed.port() == configured.port() &&
         (configured.is_unspecified() || passed.as_ip() == configured.as_ip());
}

}  // namespace

Listeners::Listeners(const config::Config& config, std::size_t threads) {
  std::vector<net::Descriptor> passed = take_passed_sockets();
  const auto open = [&passed](const std::vector<config::HostPort>& places, std::size_t loops,
                              bool is_transparent = false) {
    const std::vector<net::Address> configured = resolve(places);
    std::vector<net::Address> own = configured;
    std::vector<net::Listener> inherited;
    std::erase_if(passed, [&](const net::Descriptor& socket) {
      const auto matches = std::bind_front(stands_for, net::local_address(socket));
      if (std::ranges::none_of(configured, matches)) return false;
      std::erase_if(own, matches);
      inherited.push_back(net::inherit(socket, loops));
      return true;
    });
    std::ranges::move(net::listen_on(own, loops, is_transparent), std::back_inserter(inherited));
    return inherited;
  };
  tls = open(config.tls_listen, threads);
  proxy = open(config.forward.listen, threads);
  interceptors = open(config.forward.intercept, threads, config.forward.is_tproxy);
  admin = open({config.admin}, 1);
  peers = open(config.peers.listen, threads);
  if (!passed.empty() && config.listen == config::defaults<config::Config>().listen) {
    for (const net::Descriptor& socket : passed) plain.push_back(net::inherit(socket, threads));
    return;
  }
  plain = open(config.listen, threads);
  if (passed.empty()) return;
  throw UsageError(concat("the service manager listens on ", net::local_address(passed.front()).text(),
                          ", which no setting names: make ringcast.socket agree with `listen`"));
}

}  // namespace ringcast
