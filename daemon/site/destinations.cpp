#include "daemon/site/destinations.h"

namespace ringcast {

Destinations::Destinations(config::Networks denied) : denied_(std::move(denied)) { refresh(); }

void Destinations::refresh() {
  std::vector<access::Ip> own = net::own_addresses();
  const std::lock_guard lock(mutex_);
  if (!own.empty()) own_.swap(own);
}

// The admin listener may be on any address of this machine. Without their list, nothing is safe.
bool Destinations::allows(const access::Ip& ip, bool is_listed) const {
  if (!access::is_routable(ip) || (!is_listed && access::is_within(denied_, ip))) return false;
  const std::lock_guard lock(mutex_);
  return !own_.empty() && std::ranges::count(own_, ip) == 0;
}

Servers Destinations::servers_for(const Wanted& wanted) {
  const auto& [host, port] = wanted.origin.server;
  auto group = std::make_shared<net::ServerGroup>();
  group->members.push_back({resolver_.add(wanted.address.empty() ? host : wanted.address, port),
                            wanted.origin.authority(), "", wanted.origin.is_https ? wanted.tls : nullptr,
                            host});
  group->connect_timeout = wanted.connect_timeout;
  group->resolver = &resolver_;
  // Someone else may decide where a listed name leads, but not a listed address.
  if (!wanted.is_listed || !access::Ip::parse(host)) {
    group->allows = [this, is_listed = wanted.is_listed](const net::Address& address) {
      return allows(address.as_ip(), is_listed);
    };
  }
  return group;
}

}  // namespace ringcast
