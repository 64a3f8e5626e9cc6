#include "net/io/listener.h"

#include <fcntl.h>
#include <netinet/tcp.h>

#include <algorithm>
#include <system_error>

namespace ringcast::net {
namespace {

constexpr int kOriginalDestination = 80;  // SO_ORIGINAL_DST and IP6T_SO_ORIGINAL_DST.
constexpr int kBacklog = 65535;           // The kernel lowers it to net.core.somaxconn.

void require(bool succeeded, const Address& address) {
  const int number = errno;
  if (!succeeded)
    throw std::system_error(number, std::generic_category(), "cannot listen on " + address.text());
}

Descriptor bound_socket(const Address& address, bool v6_only, bool shared, bool is_transparent) {
  Descriptor socket(::socket(address.data()->sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  require(static_cast<bool>(socket), address);
  const auto set = [&](int level, int name, int value) {
    require(setsockopt(socket.get(), level, name, &value, sizeof value) == 0, address);
  };
  set(SOL_SOCKET, SO_REUSEADDR, 1);
  set(SOL_SOCKET, SO_REUSEPORT, shared ? 1 : 0);
  set(IPPROTO_TCP, TCP_NODELAY, 1);  // Accepted sockets inherit it.
  if (address.is_v6()) set(IPPROTO_IPV6, IPV6_V6ONLY, v6_only ? 1 : 0);
  const int on = 1;
  if (is_transparent && setsockopt(socket.get(), IPPROTO_IP, IP_TRANSPARENT, &on, sizeof on) != 0)
    throw std::system_error(errno, std::generic_category(), "TPROXY needs CAP_NET_ADMIN or CAP_NET_RAW");
  require(bind(socket.get(), address.data(), address.size()) == 0, address);
  return socket;
}

}  // namespace

std::vector<Listener> listen_on(const std::vector<Address>& addresses, std::size_t loops,
                                bool is_transparent) {
  std::vector<Listener> listeners;
  for (const Address& address : addresses) {
    const bool v6_only = address.port() != 0 && std::ranges::any_of(addresses, [&](const Address& other) {
                           return !other.is_v6() && other.port() == address.port();
                         });
    Listener& listener = listeners.emplace_back();
    // A shared socket would quietly split the clients with another process on the same port. This one, bound
    // first and closed again, fails instead.
    listener.address = local_address(bound_socket(address, v6_only, /*shared=*/false, is_transparent));
    for (std::size_t i = 0; i < loops; ++i) {
      listener.sockets.push_back(bound_socket(listener.address, v6_only, loops > 1, is_transparent));
      require(listen(listener.sockets.back().get(), kBacklog) == 0, address);
    }
  }
  return listeners;
}

Listener inherit(const Descriptor& socket, std::size_t loops) {
  Listener listener{local_address(socket), {}, /*is_inherited=*/true};
  const int on = 1;
  require(fcntl(socket.get(), F_SETFL, O_NONBLOCK) == 0 &&
              setsockopt(socket.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) == 0,
          listener.address);
  for (std::size_t i = 0; i < loops; ++i) {
    const Descriptor& copy = listener.sockets.emplace_back(fcntl(socket.get(), F_DUPFD_CLOEXEC, 0));
    require(static_cast<bool>(copy), listener.address);
  }
  return listener;
}

Address local_address(const Descriptor& socket) {
  Address address;
  socklen_t size = Address::kMaxSize;
  getsockname(socket.get(), address.data(), &size);
  return address;
}

// REDIRECT rewrites the address, and the kernel's connection tracking remembers it. TPROXY leaves it alone.
Address original_destination(const Descriptor& accepted, bool is_v4) {
  Address address;
  socklen_t size = Address::kMaxSize;
  const int level = is_v4 ? IPPROTO_IP : IPPROTO_IPV6;
  const bool was_redirected =
      getsockopt(accepted.get(), level, kOriginalDestination, address.data(), &size) == 0;
  return was_redirected ? address : local_address(accepted);
}

}  // namespace ringcast::net
