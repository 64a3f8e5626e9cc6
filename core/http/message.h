// Request and response heads, whatever protocol carried them. Both are views, without hop-by-hop fields.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "core/base/text.h"
#include "core/http/fields.h"

namespace ringcast::http {

struct Request {
  std::string_view method;
  std::string_view target;  // Path and query as they came, or "*". Empty for CONNECT.
  std::string_view host;    // Lower case, without the port. Empty if an HTTP/1.0 client named none.
  std::string_view version;
  FieldSpan fields;
  bool has_body = false;
  std::optional<std::uint64_t> content_length;
  std::optional<std::uint16_t> port{};  // As named with the host.
  std::string_view scheme{};            // Only of a target that came as a whole URL.
};

struct Response {
  unsigned status = 0;
  std::string_view reason;
  FieldSpan fields;
  std::optional<std::uint64_t> content_length;
};

constexpr bool is_safe(std::string_view method) {
  return method == "GET" || method == "HEAD" || method == "OPTIONS" || method == "TRACE";
}

// Max-Forwards, for the two methods that it applies to (RFC 9110 section 7.6.2).
inline std::optional<std::uint64_t> hops_left(const Request& request) {
  if (request.method != "OPTIONS" && request.method != "TRACE") return std::nullopt;
  return parse_digits(find(request.fields, "Max-Forwards").value_or(""));
}

constexpr bool may_have_body(unsigned status) { return status >= 200 && status != 204 && status != 304; }

}  // namespace ringcast::http
