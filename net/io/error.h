// How network operations fail.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

namespace ringcast::net {

enum class Error : std::uint8_t {
  none,
  would_block,
  closed,
  timeout,
  cancelled,
  malformed,
  head_too_large,
  dns,
  refused,
  unreachable,
  connect_timeout,
  exhausted,  // Out of descriptors, ports or allowed connections.
  tls_protocol,
  tls_certificate,
  forbidden,
};

constexpr std::string_view describe(Error error) {
  switch (error) {
    case Error::none: return "no error";
    case Error::would_block: return "not ready";
    case Error::closed: return "the connection was closed";
    case Error::timeout: return "no progress within the timeout";
    case Error::cancelled: return "shutting down";
    case Error::malformed: return "a malformed message";
    case Error::head_too_large: return "a header over the size limit";
    case Error::dns: return "the name does not resolve";
    case Error::refused: return "the connection was refused";
    case Error::unreachable: return "no route to the address";
    case Error::connect_timeout: return "no connection within the timeout";
    case Error::exhausted: return "too many open connections";
    case Error::tls_protocol: return "TLS failed";
    case Error::tls_certificate: return "its certificate is not trusted";
    case Error::forbidden: return "this proxy may not connect to that address";
  }
  return {};
}

struct IoResult {
  std::size_t bytes = 0;
  Error error = Error::none;

  [[nodiscard]] bool ok() const { return error == Error::none; }
};

}  // namespace ringcast::net
