// What became of a request, as its response, the counters and the access log tell it.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>

#include "core/http/range.h"
#include "daemon/telemetry/labels.h"
#include "net/server/exchange.h"

namespace ringcast {

// A response of the proxy's own.
struct Refusal {
  unsigned status;
  Cause cause;
  std::string_view proxy_error;  // RFC 9209 section 2.3.
  std::string_view why;
};

Refusal refusal_for(net::Error origin_error);
Refusal refusal_for(const net::Rejection& rejection);

struct Outcome {
  // Appends Cache-Status and Proxy-Status for the cache of this name.
  void append_status(std::string& head, std::string_view name, std::string_view proxy_error) const;

  Result result = Result::hit;
  std::string_view forwarded;  // Why the origin was asked, in the words of RFC 9211; empty if it wasn't.
  std::string_view detail;
  unsigned origin_status = 0;
  std::optional<Duration> time_left;
  std::optional<Cause> cause;
  Instant answered;
  std::optional<http::ContentRange> part;  // Of the object, where one range of it is sent.
  std::array<std::uint64_t, kSourceNames.size()> sent{};
};

}  // namespace ringcast
