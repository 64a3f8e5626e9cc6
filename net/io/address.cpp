#include "net/io/address.h"

#include <ifaddrs.h>
#include <netdb.h>

#include <cstddef>
#include <cstring>

#include "core/base/text.h"

namespace ringcast::net {

bool Address::is_loopback() const { return ip() == "::1" || ip().starts_with("127."); }

bool Address::is_unspecified() const { return ip() == "::" || ip() == "0.0.0.0"; }

access::Ip Address::as_ip() const {
  const std::string_view raw(reinterpret_cast<const char*>(&storage_), sizeof storage_);
  return access::Ip::of(is_v6() ? raw.substr(offsetof(sockaddr_in6, sin6_addr), sizeof(in6_addr))
                                : raw.substr(offsetof(sockaddr_in, sin_addr), sizeof(in_addr)));
}

std::string Address::text() const {
  const std::string host = ip();
  return host.find(':') == std::string::npos ? concat(host, ":", port()) : concat("[", host, "]:", port());
}

std::vector<access::Ip> own_addresses() {
  std::vector<access::Ip> found;
  ifaddrs* list = nullptr;
  if (getifaddrs(&list) != 0) return found;
  for (const ifaddrs* entry = list; entry != nullptr; entry = entry->ifa_next) {
    const int family = entry->ifa_addr != nullptr ? entry->ifa_addr->sa_family : AF_UNSPEC;
    if (family != AF_INET && family != AF_INET6) continue;
    Address address;
    std::memcpy(address.data(), entry->ifa_addr,
                family == AF_INET ? sizeof(sockaddr_in) : sizeof(sockaddr_in6));
    found.push_back(address.as_ip());
  }
  freeifaddrs(list);
  return found;
}

Lookup look_up(std::string host, std::uint16_t port) {
  addrinfo hints{};
  hints.ai_socktype = SOCK_STREAM;
  hints.ai_flags = AI_NUMERICSERV;
  if (host.starts_with('[')) {
    host = host.substr(1, host.size() - 2);
    hints.ai_flags |= AI_NUMERICHOST;
  }
  addrinfo* found = nullptr;
  const int status = getaddrinfo(host.c_str(), std::to_string(port).c_str(), &hints, &found);
  if (status != 0) return {{}, gai_strerror(status), status == EAI_AGAIN};
  Lookup lookup;
  for (const addrinfo* entry = found; entry != nullptr; entry = entry->ai_next) {
    Address address;
    std::memcpy(address.data(), entry->ai_addr, std::min(entry->ai_addrlen, Address::kMaxSize));
    const auto is_same = [&](const Address& other) { return other.text() == address.text(); };
    if (std::ranges::none_of(lookup.addresses, is_same)) lookup.addresses.push_back(address);
  }
  freeaddrinfo(found);
  return lookup;
}

}  // namespace ringcast::net
