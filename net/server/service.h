// What a server hands its requests to.
#pragma once

#include <array>

#include "core/base/text.h"
#include "net/server/exchange.h"

namespace ringcast::net {

// What happens to connections, apart from their requests. The names are the values of a metric's label.
enum class Event : std::uint8_t { tls_full, tls_resumed, tls_failed, http2, http2_cut_off, bad_proxy_header };
inline constexpr auto kEventNames = std::to_array<std::string_view>(
    {"tls_full", "tls_resumed", "tls_failed", "http2", "http2_cut_off", "bad_proxy_header"});

class Service {
 public:
  virtual ~Service() = default;

  virtual Task<> handle(Exchange& exchange) = 0;
  // Answers a request that could not be read. An HTTP/1.1 connection is closed afterwards.
  virtual void reject(Exchange& exchange, const Rejection& rejection) {
    exchange.begin_head(rejection.status);
    exchange.finish_with("text/plain; charset=utf-8", concat(rejection.why, "\n"));
  }
  // A client can't be accepted for now, for want of descriptors or because of the limit on connections.
  virtual void on_accept_delayed() {}
  virtual void on_event(Event /*event*/) {}
};

}  // namespace ringcast::net
