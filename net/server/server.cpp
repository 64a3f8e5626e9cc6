#include "net/server/server.h"

#include <spdlog/spdlog.h>

#include <array>

#include "core/access/client_address.h"
#include "core/base/guards.h"
#include "core/base/units.h"
#include "net/http2/http2_connection.h"
#include "net/io/listener.h"

namespace ringcast::net {
namespace {

using namespace std::chrono_literals;
using Parsed = MessageReader::Parsed;

constexpr Duration kAcceptRetry = 20ms;
constexpr Duration kLinger = 2s;
// A connection this new may have its request on the way, so it doesn't count as idle.
constexpr Duration kGrace = 1s;
// Accepts, or pipelined requests, between two turns for the loop's other tasks.
constexpr unsigned kBatch = 16;
constexpr std::size_t kLargeHeadBytes = 8 * kKiB;
constexpr std::size_t kMaxLargeHeads = 128;

class Counted {
 public:
  explicit Counted(std::atomic<std::size_t>& count) : count_(count) { ++count_; }
  Counted(const Counted&) = delete;
  Counted& operator=(const Counted&) = delete;
  ~Counted() { --count_; }

 private:
  std::atomic<std::size_t>& count_;
};

// Closing over unread input sends a reset, which can destroy the response (RFC 9112 section 9.6).
// An HTTP/2 client talks for as long as it downloads, so it is waited for until it has taken nothing for
// `patience`.
Task<> close_gently(Channel& channel, Duration patience = {}) {
  channel.shut_down_writing();
  Socket& socket = channel.socket();
  thread_local std::array<char, 16 * kKiB> discarded;
  Instant progressed = now();
  for (int unsent = INT_MAX; unsent > 0;) {
    const Instant deadline = now() + kLinger;
    while (now() < deadline) {
      const IoResult read = co_await socket.read(discarded, deadline);
      if (read.bytes == 0 && read.error != Error::timeout) co_return;
    }
    const int before = std::exchange(unsent, socket.unacknowledged_bytes());
    if (unsent < before) progressed = now();
    if (now() >= progressed + patience) break;
  }
}

Task<access::ProxyHeader> read_proxy_header(Channel& channel, Instant deadline) {
  std::string bytes(access::kMaxProxyHeaderBytes, '\0');
  for (std::size_t size = 0;;) {
    const IoResult read = co_await channel.read(std::span(bytes).subspan(size), deadline);
    size += read.bytes;
    const std::string_view received = std::string_view(bytes).substr(0, size);
    const access::ProxyHeader header = access::parse_proxy_header(received);
    if (header.state == access::ProxyHeader::State::need_more && read.bytes > 0) continue;
    channel.put_back(received.substr(header.size));
    co_return header;
  }
}

}  // namespace

void Server::accept_from(Descriptor listening_socket, ListenOptions options) {
  Acceptor& acceptor =
      acceptors_.emplace_back(context_.loop, listen_options_.emplace_back(std::move(options)));
  if (!acceptor.socket.adopt(std::move(listening_socket)))
    throw std::runtime_error("cannot watch a listening socket");
  spawn(accept_loop(acceptor));
}

Error Server::accept_one(const Acceptor& acceptor) {
  if (sockets_are_exhausted()) return Error::exhausted;
  Address client;
  socklen_t size = Address::kMaxSize;
  Descriptor accepted(accept4(acceptor.socket.fd(), client.data(), &size, SOCK_NONBLOCK | SOCK_CLOEXEC));
  if (!accepted) return error_from_errno(errno);
  spawn(serve(std::move(accepted), client, acceptor.options));
  return Error::none;
}

Task<> Server::accept_loop(Acceptor& acceptor) {
  for (;;) {
    const IoResult ready = co_await acceptor.socket.readable(kNever);
    if (ready.error == Error::cancelled) break;
    Error error = connections_ < context_.limits.connections ? Error::none : Error::exhausted;
    // Loops that share a queue take one each, so the least busy gets the most.
    const unsigned batch = acceptor.options.is_inherited ? 1 : kBatch;
    for (unsigned i = 0; i < batch && error == Error::none && connections_ < context_.limits.connections;
         ++i) {
      error = accept_one(acceptor);
    }
    if (error != Error::exhausted) continue;
    service_.on_accept_delayed();
    for (unsigned i = 0; i < kBatch; ++i) close_longest_idle();
    co_await context_.loop.sleep(kAcceptRetry);
  }
  acceptors_.remove_if([&acceptor](const Acceptor& each) { return &each == &acceptor; });
}

void Server::close_longest_idle() {
  if (waiting_.empty() || now() - waiting_.front().since < kGrace) return;
  waiting_.front().channel->socket().cancel();
  waiting_.pop_front();
}

void Server::drain() {
  context_.draining = true;
  for (Acceptor& acceptor : acceptors_) {
    // Closing a listener resets the connections in its queue, so they are served first.
    while (!acceptor.options.is_inherited && accept_one(acceptor) == Error::none) {
    }
    acceptor.socket.cancel();
  }
  for (const Waiting& waiting : waiting_) {
    if (waiting.reader != nullptr && waiting.reader->buffered() == 0)
      waiting.channel->set_read_deadline(waiting.since + kGrace);
  }
  for (Http2Connection* connection : multiplexed_) connection->drain();
}

Task<> Server::serve(Descriptor descriptor, Address client, const ListenOptions& options) {
  const Counted counted(connections_);
  Link link{options.role, options.tls != nullptr, client.as_ip(), {}, {}};
  if (options.role == Role::interceptor)
    link.destination = original_destination(descriptor, link.client.is_v4());
  Channel channel(context_.loop);
  if (!channel.socket().adopt(std::move(descriptor))) co_return;
  const bool is_greeted = co_await greet(channel, options, link);
  if (!is_greeted) co_return;
  link.client_text = link.client.text();
  if (link.is_tls && channel.tls()->chose_http2()) co_return co_await serve_http2(channel, link, "");
  co_await serve_http1(channel, link);
}

// What comes before HTTP.
Task<bool> Server::greet(Channel& channel, const ListenOptions& options, Link& link) {
  Waiting waiting{{}, &channel, now()};
  waiting_.push_back(waiting);
  const Instant deadline = waiting.since + context_.limits.head_timeout;
  if (access::is_within(options.balancers, link.client)) {
    const access::ProxyHeader header = co_await read_proxy_header(channel, deadline);
    if (header.state == access::ProxyHeader::State::malformed) service_.on_event(Event::bad_proxy_header);
    if (header.state != access::ProxyHeader::State::complete) co_return false;
    link.client = header.client.value_or(link.client);
  }
  if (options.tls == nullptr) co_return true;
  const Error error = co_await channel.start_tls(
      std::make_unique<TlsSession>(*options.tls, options.choose_certificate), deadline);
  const TlsSession& tls = *channel.tls();
  if (error == Error::none) service_.on_event(tls.was_resumed() ? Event::tls_resumed : Event::tls_full);
  if (!tls.problem().empty()) {
    service_.on_event(Event::tls_failed);
    spdlog::debug("TLS with {} failed: {}", link.client.text(), tls.problem());
  }
  co_return error == Error::none;
}

// A real client finishes its head in a moment. Bounding those that don't keeps their buffers from adding up.
void Server::note_large_head(Waiting& waiting) {
  if (large_heads_.size() >= kMaxLargeHeads) {
    large_heads_.front().channel->socket().cancel();
    large_heads_.pop_front();
  }
  large_heads_.push_back(waiting);
}

// Nothing if the client has gone or stayed idle, and `need_more` if it ran out of time in mid-head.
Task<std::optional<Parsed>> Server::read_head(Http1Exchange& exchange, bool is_first) {
  MessageReader& reader = exchange.reader_;
  const ServerLimits& limits = context_.limits;
  Waiting waiting{{}, &exchange.channel_, is_first ? exchange.arrived_ : now(), &reader};
  Waiting large_head = waiting;
  waiting_.push_back(waiting);
  bool begun = is_first || reader.buffered() > 0;
  Instant deadline = waiting.since + (begun ? limits.head_timeout : limits.idle_timeout);
  for (;;) {
    if (reader.buffered() >= kLargeHeadBytes && !large_head.is_linked()) note_large_head(large_head);
    const IoResult read = co_await exchange.channel_.read(reader.room(), deadline);
    exchange.arrived_ = now();
    if (read.error == Error::timeout && reader.buffered() > 0) co_return Parsed::need_more;
    if (read.bytes == 0) co_return std::nullopt;
    // The whole head has one deadline, however it trickles in.
    if (!std::exchange(begun, true)) deadline = exchange.arrived_ + limits.head_timeout;
    reader.received(read.bytes);
    if (const Parsed parsed = reader.parse_head(); parsed != Parsed::need_more) co_return parsed;
  }
}

Task<> Server::serve_http1(Channel& channel, const Link& link) {
  Http1Exchange exchange(context_, link, channel);
  MessageReader& reader = exchange.reader_;

  exchange.arrived_ = now();
  for (std::uint64_t served = 0;; ++served) {
    Parsed parsed = reader.parse_head();
    if (parsed == Parsed::need_more) {
      const std::optional<Parsed> arrived = co_await read_head(exchange, served == 0);
      if (!arrived) co_return;
      parsed = *arrived;
    } else {
      if (served % kBatch == 0) co_await context_.loop.yield();
      exchange.arrived_ = now();
    }

    if (parsed == Parsed::need_more) {
      service_.reject(exchange, {408, "the header did not arrive in time"});
    } else if (parsed == Parsed::rejected) {
      if (served == 0 && !link.is_tls && context_.limits.streams > 0 &&
          reader.opening().starts_with(kHttp2Opening))
        co_return co_await serve_http2(channel, link, std::string(reader.opening()));
      service_.reject(exchange, reader.rejection());
    } else if (const auto rejection = exchange.take_head()) {
      service_.reject(exchange, *rejection);
    } else {
      co_await service_.handle(exchange);
    }

    if (exchange.finished_ && !exchange.unsent_.empty()) {
      const Error error = co_await exchange.flush();
      exchange.finished_ = error == Error::none;
    }
    if (!exchange.finished_ || !exchange.keep_alive_ || context_.draining) break;
    exchange.await_next();
  }
  if (exchange.finished_) co_return co_await close_gently(channel);
  // Where the close marks the end of the body, only a reset tells the client that it isn't whole.
  if (!exchange.length_ && !exchange.chunked_) channel.socket().reset_on_close();
}

Task<> Server::serve_http2(Channel& channel, const Link& link, std::string opening) {
  service_.on_event(Event::http2);
  Waiting waiting{{}, &channel, {}};
  Http2Connection connection(context_, link, channel, service_, [&](bool is_idle) {
    waiting.unlink();
    waiting.since = now();
    if (is_idle) waiting_.push_back(waiting);
  });
  {
    const auto place = multiplexed_.insert(multiplexed_.end(), &connection);
    const ScopeExit unlist([this, place] { multiplexed_.erase(place); });
    co_await connection.run(std::move(opening));
  }
  co_await close_gently(channel, context_.limits.progress_timeout);
}

}  // namespace ringcast::net
