// Every listening socket of the daemon: its own, and those that a service manager passed.
#pragma once

#include "config/config.h"
#include "net/io/listener.h"

namespace ringcast {

struct Listeners {
  // A passed socket stands for the configured address that it has. Any others take the place of the default
  // `listen`, and are refused if that is set. Throws if an address can't be bound.
  Listeners(const config::Config& config, std::size_t threads);

  std::vector<net::Listener> plain;
  std::vector<net::Listener> tls;
  std::vector<net::Listener> proxy;
  std::vector<net::Listener> interceptors;
  std::vector<net::Listener> admin;
  std::vector<net::Listener> peers;
};

}  // namespace ringcast
