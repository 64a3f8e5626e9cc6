#include "net/server/exchange.h"

#include "core/base/text.h"
#include "core/http/url.h"

namespace ringcast::net {

std::optional<Rejection> Exchange::take_target(const Head& head) {
  const auto is_host = [](const http::Field& field) { return iequals(field.name, "Host"); };
  const auto hosts = std::ranges::count_if(head.fields, is_host);
  if (hosts > 1) return Rejection{400, "more than one Host field"};
  if (hosts == 0 && head.http11) return Rejection{400, "no Host field"};
  auto authority = http::parse_authority(http::find(head.fields, "Host").value_or(""));
  if (!authority) return Rejection{400, "the Host field is not a host and port"};

  request_.target = head.target;
  if (head.method == "CONNECT") {
    authority = http::parse_authority(std::exchange(request_.target, {}));
    if (!authority || authority->host.empty() || !authority->port)
      return Rejection{400, "the target of CONNECT is not a host and port"};
  } else if (!head.target.starts_with('/') && !(head.target == "*" && head.method == "OPTIONS")) {
    const auto url = http::parse_url(head.target);
    if (!url) return Rejection{400, "the target is neither a path nor an http URL"};
    authority = url->authority;
    target_ = concat(url->target.starts_with('/') ? "" : "/", url->target);
    if (url->target.empty() && head.method == "OPTIONS") target_ = "*";
    request_.target = target_;
    request_.scheme = url->scheme;
  }
  http::normalise_host(authority->host, host_);
  request_.host = host_;
  request_.port = authority->port;
  return std::nullopt;
}

std::optional<Rejection> Exchange::take_request(Head& head, bool has_body) {
  request_.method = head.method;
  if (head.method == "CONNECT" && link_.role != Role::proxy)
    return Rejection{501, "CONNECT is not supported"};
  if (auto rejection = take_target(head)) return rejection;
  if (const auto expectation = http::find(head.fields, "Expect"); expectation && head.http11) {
    if (!iequals(*expectation, "100-continue")) return Rejection{417, "the only expectation is 100-continue"};
    expects_continue_ = true;
  }
  http::remove_hop_by_hop(head.fields);
  request_.fields = head.fields;
  request_.has_body = has_body;
  request_.content_length = head.content_length;
  return std::nullopt;
}

std::string& Exchange::begin_head(unsigned status, std::string_view reason) {
  status_ = status;
  reason_ = reason;
  head_.clear();
  return head_;
}

void Exchange::frame_body(std::optional<std::uint64_t> length) {
  wants_body_ = http::may_have_body(status_) && request_.method != "HEAD";
  length_ = wants_body_ ? length : 0;
  if (length && http::may_have_body(status_)) append(head_, "Content-Length: ", *length, "\r\n");
}

Task<Error> Exchange::write(std::string_view bytes) {
  Error error = Error::none;
  while (!bytes.empty() && error == Error::none) {
    std::string_view piece = bytes;
    const IoResult sent = write_some({&piece, 1}, {});
    bytes.remove_prefix(sent.bytes);
    error = sent.error;
    if (error == Error::would_block) error = co_await writable();
  }
  co_return error;
}

void Exchange::finish_with(std::string_view content_type, std::string_view body) {
  append(head_, "Content-Type: ", content_type, "\r\n");
  end_head(body.size());
  queue(body);
  finish();
}

}  // namespace ringcast::net
