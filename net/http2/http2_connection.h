// A client's HTTP/2 connection, on nghttp2. Each stream is served by a task of its own.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <vector>

#include "net/http2/http2_stream.h"

struct nghttp2_session;

namespace ringcast::net {

inline constexpr std::string_view kHttp2Opening = "PRI * HTTP/2.0\r\n\r\n";

class Http2Connection {
 public:
  // `on_idle` is told whenever it comes to have no request under way, or to have one.
  Http2Connection(ServerContext& context, const Link& link, Channel& channel, Service& service,
                  std::function<void(bool)> on_idle);
  Http2Connection(const Http2Connection&) = delete;
  Http2Connection& operator=(const Http2Connection&) = delete;
  ~Http2Connection();

  // `opening` is what has been read already. Returns once the connection and all its tasks have ended.
  Task<> run(std::string opening);
  // Takes no more requests, and ends after those under way.
  void drain();

  // These are for its streams. None waits.
  void submit_head(const Http2Stream& stream, unsigned status, std::string_view lines);
  void open_window(std::int32_t id, std::size_t bytes);
  // Sends the frames that are due, as far as the socket takes them.
  void send();
  void send_for(Http2Stream& stream, std::size_t bytes);
  [[nodiscard]] bool has_room_for(std::int32_t id) const;
  [[nodiscard]] bool is_blocked() const { return is_blocked_; }

 private:
  struct Callbacks;
  struct UnfinishedHead {
    std::int32_t id = 0;
    Instant deadline = kNever;
  };

  [[nodiscard]] Http2Stream* find(std::int32_t id) const;
  [[nodiscard]] bool is_done() const;
  [[nodiscard]] Instant read_deadline() const;
  void receive(std::string_view bytes);
  void count_reset();
  void cut_off();
  void send_batch(std::size_t data_bytes);
  Task<> send_backlog();
  Task<> serve(Http2Stream& stream);
  void give_credit();
  void wake_writers();
  void note_idleness();
  void end_task();
  void close();

  ServerContext& context_;
  const Link& link_;
  Channel& channel_;
  Service& service_;
  const std::function<void(bool)> on_idle_;
  nghttp2_session* session_ = nullptr;
  std::map<std::int32_t, std::unique_ptr<Http2Stream>> streams_;
  std::vector<std::int32_t> arrived_;  // Streams whose heads are complete, and that have no task yet.
  std::size_t requests_ = 0;
  std::size_t tasks_ = 0;
  std::size_t decoded_bytes_ = 0;  // Of the latest block of fields.
  UnfinishedHead unfinished_head_;
  const SignalPtr tasks_ended_;
  Instant idle_since_ = now();
  Instant resets_paid_until_;
  std::uint64_t turns_ = 0;

  std::int32_t sending_for_ = 0;
  std::size_t data_room_ = 0;  // For that stream, in the batch that is being made.
  std::string backlog_;        // What the socket didn't take of the last one.
  bool is_blocked_ = false;
  bool is_idle_ = false;
  bool is_reading_ = false;
  bool is_closed_ = false;
};

}  // namespace ringcast::net
