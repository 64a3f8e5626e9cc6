// IPv4 and IPv6 socket addresses.
#pragma once

#include <netinet/in.h>

#include <cstdint>
#include <string>
#include <vector>

#include "core/access/ip.h"

namespace ringcast::net {

class Address {
 public:
  static constexpr socklen_t kMaxSize = sizeof(sockaddr_in6);

  [[nodiscard]] sockaddr* data() { return reinterpret_cast<sockaddr*>(&storage_); }
  [[nodiscard]] const sockaddr* data() const { return reinterpret_cast<const sockaddr*>(&storage_); }
  [[nodiscard]] socklen_t size() const { return is_v6() ? sizeof(sockaddr_in6) : sizeof(sockaddr_in); }
  [[nodiscard]] bool is_v6() const { return storage_.sin6_family == AF_INET6; }
  [[nodiscard]] std::uint16_t port() const { return ntohs(storage_.sin6_port); }
  [[nodiscard]] bool is_loopback() const;
  [[nodiscard]] bool is_unspecified() const;

  [[nodiscard]] access::Ip as_ip() const;
  // Without brackets. An IPv4 client of an IPv6 listener is shown as IPv4.
  [[nodiscard]] std::string ip() const { return as_ip().text(); }
  // "ip:port", with brackets for IPv6.
  [[nodiscard]] std::string text() const;

 private:
  sockaddr_in6 storage_{};  // The family and the port lie at the same offsets in sockaddr_in.
};

struct Lookup {
  std::vector<Address> addresses;
  std::string error;      // Set if there are none.
  bool may_pass = false;  // The error is no answer that there are none.
};

// Those of this machine's interfaces.
std::vector<access::Ip> own_addresses();

// Blocks on DNS unless `host` is an IP address.
Lookup look_up(std::string host, std::uint16_t port);

}  // namespace ringcast::net
