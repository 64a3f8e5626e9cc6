// A GET that the process makes of its own service, with no connection.
#pragma once

#include <functional>

#include "net/server/exchange.h"

namespace ringcast::net {

class LocalExchange final : public Exchange {
 public:
  // `take` is given the body piece by piece, and empty pieces while the service waits. It returns false to
  // hang up. The request's text must outlive this.
  LocalExchange(ServerContext& context, const Link& link, const http::Request& request,
                std::function<bool(std::string_view)> take)
      : Exchange(context, link), take_(std::move(take)) {
    request_ = request;
    arrived_ = now();
  }

  [[nodiscard]] std::string_view field_lines() const { return head_; }
  [[nodiscard]] bool is_complete() const { return finished_; }

  Task<IoResult> read_body(std::span<char> /*buffer*/) override { co_return IoResult{}; }
  [[nodiscard]] bool body_done() const override { return true; }
  void stop_reading() override {}
  [[nodiscard]] bool client_has_closed() const override { return !take_({}); }
  void send_interim(const http::Response& /*response*/) override {}
  void end_head(std::optional<std::uint64_t> length) override { frame_body(length); }

  IoResult write_some(std::span<std::string_view> pieces, WriteOptions /*options*/) override {
    IoResult result;
    for (const std::string_view piece : pieces) {
      if (!take_(piece)) return {result.bytes, Error::closed};
      result.bytes += piece.size();
      body_bytes_ += piece.size();
    }
    return result;
  }
  Task<Error> writable() override { co_return Error::none; }
  void queue(std::string_view bytes) override { write_some({&bytes, 1}, {}); }
  Task<Error> flush() override { co_return Error::none; }

 private:
  const std::function<bool(std::string_view)> take_;
};

}  // namespace ringcast::net
