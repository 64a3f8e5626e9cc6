// The requests of an HTTP/1.1 connection, one after another.
#pragma once

#include "net/server/exchange.h"

namespace ringcast::net {

class Http1Exchange final : public Exchange {
 public:
  Http1Exchange(ServerContext& context, const Link& link, Channel& channel);

  Task<IoResult> read_body(std::span<char> buffer) override;
  [[nodiscard]] bool body_done() const override { return reader_.body_done(); }
  void stop_reading() override;
  [[nodiscard]] bool client_has_closed() const override { return channel_.peer_has_closed(); }

  void send_interim(const http::Response& response) override;
  void end_head(std::optional<std::uint64_t> length) override;
  IoResult write_some(std::span<std::string_view> pieces, WriteOptions options) override;
  [[nodiscard]] bool can_splice() const override {
    return context_.splicer != nullptr && context_.splicer->usable() && !link_.is_tls;
  }
  Task<Error> writable() override { return channel_.writable(context_.limits.progress_timeout); }
  void queue(std::string_view bytes) override;
  Task<Error> flush() override;
  void finish() override;

 private:
  friend class Server;

  void await_next();
  std::optional<Rejection> take_head();
  void add_status_line(unsigned status, std::string_view reason);
  IoResult less_own_bytes(IoResult written);
  IoResult write_copied(std::span<const std::string_view> pieces, bool more);
  IoResult write_spliced(std::span<std::string_view> pieces, bool more);

  Channel& channel_;
  MessageReader reader_;
  std::string unsent_;
  std::size_t chunk_left_ = 0;
  std::size_t burst_bytes_ = SIZE_MAX;
  bool chunked_ = false;
  bool keep_alive_ = false;
};

}  // namespace ringcast::net
