// Servers that a client or a redirect names, and which of them the proxy may connect to.
#pragma once

#include <mutex>

#include "config/config.h"
#include "net/upstream/upstream.h"

namespace ringcast {

using Servers = std::shared_ptr<const net::ServerGroup>;

// Thread-safe.
class Destinations {
 public:
  struct Wanted {
    config::Origin origin;
    Duration connect_timeout{};
    std::string address{};  // Where to connect, in place of the host's own addresses.
    const net::TlsSource* tls = nullptr;
    bool is_listed = false;  // The operator has named this very host, so it may be on a denied network.
  };

  explicit Destinations(config::Networks denied);

  // They are checked by address when each connection is made, so no answer from DNS gets around it.
  Servers servers_for(const Wanted& wanted);
  net::Task<bool> is_address_of(const config::HostPort& server, const access::Ip& ip, net::Loop& loop,
                                Duration timeout) {
    return resolver_.has_address(resolver_.add(server.host, server.port), ip, loop, timeout);
  }
  // Notices new addresses of this machine.
  void refresh();

 private:
  [[nodiscard]] bool allows(const access::Ip& ip, bool is_listed) const;

  const config::Networks denied_;
  net::Resolver resolver_{net::Resolver::Names::clients};
  mutable std::mutex mutex_;
  std::vector<access::Ip> own_;
};

}  // namespace ringcast
