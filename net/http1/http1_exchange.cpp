#include "net/http1/http1_exchange.h"

#include <fmt/format.h>

#include <array>
#include <boost/beast/http/status.hpp>

#include "core/base/text.h"
#include "core/base/units.h"

namespace ringcast::net {
namespace {

constexpr std::size_t kSmallestBurst = 64 * kKiB;

}  // namespace

Http1Exchange::Http1Exchange(ServerContext& context, const Link& link, Channel& channel)
    : Exchange(context, link),
      channel_(channel),
      reader_(channel, MessageReader::Role::requests, context.limits.head_bytes) {}

void Http1Exchange::await_next() {
  reader_.next();
  request_ = {};
  body_bytes_ = chunk_left_ = status_ = 0;
  expects_continue_ = keep_alive_ = finished_ = false;
}

std::optional<Rejection> Http1Exchange::take_head() {
  Head& head = reader_.head();
  request_.version = head.http11 ? "1.1" : "1.0";
  const auto rejection = take_request(head, !reader_.body_done());
  // What follows a CONNECT may be meant for the tunnel, even if that is refused.
  keep_alive_ = head.keep_alive && !rejection && head.method != "CONNECT";
  // The client may itself be a proxy that passed "Connection: keep-alive" on unread (RFC 9112 section 9.3).
  if (!head.http11 && link_.role != Role::server) keep_alive_ = false;
  return rejection;
}

Task<IoResult> Http1Exchange::read_body(std::span<char> buffer) {
  if (std::exchange(expects_continue_, false)) send_interim({100, {}, {}, {}});
  return reader_.read_body(buffer, context_.limits.progress_timeout);
}

void Http1Exchange::stop_reading() {
  keep_alive_ = false;
  channel_.socket().interrupt();
}

void Http1Exchange::add_status_line(unsigned status, std::string_view reason) {
  if (reason.empty()) reason = boost::beast::http::obsolete_reason(boost::beast::http::int_to_status(status));
  append(unsent_, "HTTP/1.1 ", status, " ", reason.starts_with('<') ? "" : reason, "\r\n");
}

// What the socket doesn't take now goes with the final response.
void Http1Exchange::send_interim(const http::Response& response) {
  if (status_ != 0 || request_.version == "1.0" || !unsent_.empty()) return;
  add_status_line(response.status, response.reason);
  append(unsent_, http::Fields(response.fields).lines(), "\r\n");
  write_copied({}, /*more=*/false);
}

void Http1Exchange::end_head(std::optional<std::uint64_t> length) {
  const bool http11 = request_.version != "1.0";
  const bool is_tunnel = request_.method == "CONNECT" && status_ == 200;
  if (is_tunnel) reader_.read_until_close();
  frame_body(length);
  chunked_ = !length_ && http11 && !is_tunnel;
  keep_alive_ = keep_alive_ && !context_.draining && reader_.body_done() && (length_ || chunked_);
  add_status_line(status_, reason_);
  unsent_ += head_;
  if (chunked_) unsent_ += "Transfer-Encoding: chunked\r\n";
  if (!keep_alive_ && !is_tunnel) unsent_ += "Connection: close\r\n";
  if (keep_alive_ && !http11) unsent_ += "Connection: keep-alive\r\n";
  unsent_ += "\r\n";
}

// For a write that began with unsent_.
IoResult Http1Exchange::less_own_bytes(IoResult written) {
  const std::size_t own_bytes = std::min(written.bytes, unsent_.size());
  unsent_.erase(0, own_bytes);
  written.bytes -= own_bytes;
  return written;
}

IoResult Http1Exchange::write_copied(std::span<const std::string_view> pieces, bool more) {
  std::array<std::string_view, kMaxPieces> all{unsent_};
  std::ranges::copy(pieces, all.begin() + 1);
  return less_own_bytes(channel_.write_some(std::span(all).first(pieces.size() + 1), more));
}

// What the socket doesn't take was put into the pipe for nothing, so the burst follows the client's pace.
IoResult Http1Exchange::write_spliced(std::span<std::string_view> pieces, bool more) {
  Splicer& splicer = *context_.splicer;
  std::array<std::string_view, kMaxPieces> all{splicer.stage(unsent_)};
  if (all.front().size() < unsent_.size()) {
    const IoResult head = write_copied({}, /*more=*/true);
    if (!head.ok()) return head;
  }
  burst_bytes_ = std::min(burst_bytes_, splicer.capacity());
  more = more || total_size(pieces) > burst_bytes_;
  const auto end = std::ranges::copy(first_bytes(pieces, burst_bytes_), all.begin() + 1).out;
  const IoResult result = less_own_bytes(splicer.send(channel_.socket().fd(), {all.begin(), end}, more));
  burst_bytes_ = result.ok() ? burst_bytes_ + burst_bytes_ / 4 : std::max(burst_bytes_ / 2, kSmallestBurst);
  return result;
}

IoResult Http1Exchange::write_some(std::span<std::string_view> pieces, WriteOptions options) {
  if (chunked_) {
    if (chunk_left_ == 0) {
      chunk_left_ = total_size(pieces);
      fmt::format_to(std::back_inserter(unsent_), "{:x}\r\n", chunk_left_);
    }
    pieces = first_bytes(pieces, chunk_left_);
  }
  const IoResult result = options.zero_copy && can_splice() ? write_spliced(pieces, options.more)
                                                            : write_copied(pieces, options.more);
  body_bytes_ += result.bytes;
  if (chunked_) {
    chunk_left_ -= result.bytes;
    if (chunk_left_ == 0) unsent_ += "\r\n";
  }
  return result;
}

void Http1Exchange::queue(std::string_view bytes) {
  if (!wants_body_) return;
  if (chunked_) fmt::format_to(std::back_inserter(unsent_), "{:x}\r\n", bytes.size());
  append(unsent_, bytes, chunked_ ? "\r\n" : "");
  body_bytes_ += bytes.size();
}

Task<Error> Http1Exchange::flush() {
  const Error error = co_await channel_.write(unsent_, context_.limits.progress_timeout);
  unsent_.clear();
  co_return error;
}

void Http1Exchange::finish() {
  if (chunked_) unsent_ += "0\r\n\r\n";
  Exchange::finish();
}

}  // namespace ringcast::net
