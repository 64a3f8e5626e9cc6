// Binding listening sockets.
#pragma once

#include <cstddef>
#include <vector>

#include "net/io/address.h"
#include "net/io/descriptor.h"

namespace ringcast::net {

// One address, with a socket for each loop. The kernel spreads connections over them (SO_REUSEPORT).
struct Listener {
  Address address;  // With the port that was chosen, where 0 was asked for.
  std::vector<Descriptor> sockets;
  // The sockets are one that another process made and keeps, so its queue waits through a restart.
  bool is_inherited = false;
};

// `[::]` also takes IPv4 clients, unless an IPv4 address with the same port is among `addresses`. Throws
// std::system_error, naming the address.
// One that `is_transparent` can take connections that are meant for other addresses (TPROXY).
std::vector<Listener> listen_on(const std::vector<Address>& addresses, std::size_t loops,
                                bool is_transparent = false);

// Throws std::system_error.
Listener inherit(const Descriptor& socket, std::size_t loops);
// Of either kind of socket.
Address local_address(const Descriptor& socket);

// Where a client was going before REDIRECT or TPROXY brought it here.
Address original_destination(const Descriptor& accepted, bool is_v4);

}  // namespace ringcast::net
