#include "daemon/flow/outcome.h"

#include "core/base/text.h"

namespace ringcast {

Refusal refusal_for(net::Error origin_error) {
  using enum net::Error;
  const std::string_view why = describe(origin_error);
  switch (origin_error) {
    case dns: return {502, Cause::origin_dns, "dns_error", why};
    case refused: return {502, Cause::origin_connect, "connection_refused", why};
    case unreachable: return {502, Cause::origin_connect, "destination_ip_unroutable", why};
    case connect_timeout: return {504, Cause::origin_connect, "connection_timeout", why};
    case timeout: return {504, Cause::origin_timeout, "http_response_timeout", why};
    case malformed: return {502, Cause::origin_protocol, "http_protocol_error", why};
    case head_too_large: return {502, Cause::origin_protocol, "http_response_header_section_size", why};
    case exhausted: return {503, Cause::overloaded, "connection_limit_reached", why};
    case tls_protocol: return {502, Cause::origin_tls, "tls_protocol_error", why};
    case tls_certificate: return {502, Cause::origin_tls, "tls_certificate_error", why};
    case forbidden: return {403, Cause::destination_denied, "destination_ip_prohibited", why};
    case cancelled: return {503, Cause::overloaded, "proxy_internal_error", why};
    default: return {502, Cause::origin_closed, "connection_terminated", why};
  }
}

Refusal refusal_for(const net::Rejection& rejection) {
  Cause cause = rejection.status == 408 ? Cause::client_timeout : Cause::bad_request;
  if (rejection.status == 414 || rejection.status == 431) cause = Cause::header_too_large;
  return {rejection.status, cause, "http_request_error", rejection.why};
}

void Outcome::append_status(std::string& head, std::string_view name, std::string_view proxy_error) const {
  append(head, "Cache-Status: ", name);
  if (!forwarded.empty()) append(head, "; fwd=", forwarded);
  if (origin_status != 0) append(head, "; fwd-status=", origin_status);
  switch (result) {
    case Result::hit: head += "; hit"; break;
    case Result::collapsed: head += "; collapsed"; break;
    case Result::miss:
    case Result::partial: head += "; stored"; break;
    case Result::stale: append(head, forwarded.empty() ? "; hit" : "", "; detail=", detail); break;
    default: break;
  }
  if (time_left) {
    const auto seconds = std::chrono::floor<std::chrono::seconds>(*time_left).count();
    append(head, seconds < 0 ? "; ttl=-" : "; ttl=", std::abs(seconds));
  }
  append(head, "\r\nProxy-Status: ", name);
  if (!proxy_error.empty()) append(head, "; error=", proxy_error);
  if (origin_status != 0) append(head, "; received-status=", origin_status);
  head += "\r\n";
}

}  // namespace ringcast
