// One request on an HTTP/2 connection. It holds none of the response's body: bytes are taken only while the
// client's windows and the socket have room.
#pragma once

#include <array>

#include "net/http2/frame_batch.h"
#include "net/server/service.h"

namespace ringcast::net {

class Http2Connection;

class Http2Stream final : public Exchange {
 public:
  Http2Stream(ServerContext& context, const Link& link, Http2Connection& connection, std::int32_t id);

  Task<IoResult> read_body(std::span<char> buffer) override;
  [[nodiscard]] bool body_done() const override { return has_all_input_ && input_.empty(); }
  void stop_reading() override;
  [[nodiscard]] bool client_has_closed() const override { return is_closed_; }

  void send_interim(const http::Response& response) override;
  void end_head(std::optional<std::uint64_t> length) override;
  IoResult write_some(std::span<std::string_view> pieces, WriteOptions options) override;
  Task<Error> writable() override;
  void queue(std::string_view bytes) override;
  Task<Error> flush() override;

 private:
  friend class Http2Connection;

  // These are the connection's.
  void add_field(std::string_view name, std::string_view value);
  void add_input(std::string_view bytes);
  void end_input();
  void close();
  Task<> serve(Service& service);
  // The next DATA frame's size, up to `limit`, and whether it is the last.
  [[nodiscard]] std::pair<std::size_t, bool> next_frame(std::size_t limit) const;
  void take_frame(std::size_t bytes, FrameBatch& out);
  [[nodiscard]] bool can_write() const;

  std::optional<Rejection> take_head();
  static void wake(const SignalPtr& signal);

  Http2Connection& connection_;
  const std::int32_t id_;
  std::string field_lines_;
  std::size_t field_count_ = 0;
  std::string cookies_;
  Head request_head_;
  std::optional<Rejection> rejection_;
  std::string input_;
  SignalPtr reader_;
  SignalPtr writer_;

  std::string queued_;
  std::span<std::string_view> offered_;  // During write_some().
  std::uint64_t framed_bytes_ = 0;
  std::uint64_t last_turn_ = 0;
  bool is_running_ = false;
  bool is_waiting_ = false;
  bool has_all_input_ = false;
  bool wants_input_ = true;
  bool has_ended_ = false;  // The response's last frame has been made.
  bool is_closed_ = false;
};

}  // namespace ringcast::net
