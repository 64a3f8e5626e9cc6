#include "daemon/flow/tunnel.h"

#include "daemon/flow/relay_buffer.h"
#include "net/io/side_task.h"

namespace ringcast {
namespace {

class Tunnel {
 public:
  Tunnel(Call& call, net::Channel& server)
      : call_(call), server_(server), idle_timeout_(call.config().forward.tunnel_timeout) {}

  net::Task<> run() {
    net::SideTask upward(call_.worker.loop);
    upward.start([this] { return pass_up(); });
    co_await pass_down();
    has_ended_ = true;
    server_.socket().cancel();
    call_.exchange.stop_reading();
    co_await upward.join();
  }

 private:
  // A client that only downloads sends nothing for as long as it likes, so only the server's side times out.
  net::Task<> pass_up() {
    const RelayBuffer buffer(call_.worker, /*body_bytes=*/0);
    net::Error error = net::Error::none;
    while (!call_.exchange.body_done() && !has_ended_ && error == net::Error::none) {
      const std::span<char> room = buffer.first(http::kOpenEnd);
      const net::IoResult read = co_await call_.exchange.read_body(room);
      if (read.error == net::Error::timeout) continue;
      error = read.error;
      call_.worker.counters.tunnelled_bytes.add(read.bytes);
      if (is_reading_server_) server_.set_read_deadline(net::now() + idle_timeout_);
      if (read.ok()) error = co_await server_.write({room.data(), read.bytes}, idle_timeout_);
    }
    if (error == net::Error::none) co_return server_.shut_down_writing();
    server_.socket().reset_on_close();
    server_.socket().cancel();
  }

  net::Task<> pass_down() {
    const RelayBuffer buffer(call_.worker, http::kOpenEnd);
    net::Error error = co_await call_.exchange.flush();
    while (error == net::Error::none) {
      const std::span<char> room = buffer.first(http::kOpenEnd);
      is_reading_server_ = true;
      const net::IoResult read = co_await server_.read(room, net::now() + idle_timeout_);
      is_reading_server_ = false;
      if (read.error == net::Error::cancelled) co_return call_.client_failed(read.error);
      if (!read.ok()) co_return call_.cut_short(refusal_for(read.error).cause);
      if (read.bytes == 0) co_return call_.exchange.finish();
      call_.worker.counters.tunnelled_bytes.add(read.bytes);
      error = co_await call_.exchange.write({room.data(), read.bytes});
    }
    call_.client_failed(error);
  }

  Call& call_;
  net::Channel& server_;
  const Duration idle_timeout_;
  bool is_reading_server_ = false;
  bool has_ended_ = false;
};

}  // namespace

net::Task<> tunnel(Call& call) {
  const Servers servers =
      call.worker.destinations.servers_for({call.named_server(), call.site->settings.connect_timeout});
  const net::Upstream::Result result = co_await call.worker.upstream.dial(*servers);
  if (!result.connection) co_return call.refuse(refusal_for(result.error));
  call.outcome.result = Result::pass;
  call.outcome.forwarded = "method";
  call.append_trace(call.exchange.begin_head(200));
  call.exchange.end_head(std::nullopt);
  Tunnel both_ways(call, result.connection->channel());
  co_await both_ways.run();
}

}  // namespace ringcast
