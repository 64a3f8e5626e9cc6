// One request and its response, as a handler sees them over any version of HTTP.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "core/http/message.h"
#include "net/http1/message_reader.h"
#include "net/io/splicer.h"

namespace ringcast::net {

struct ServerLimits {
  std::size_t head_bytes = 32768;
  std::size_t connections = 1024;
  Duration head_timeout{15'000};
  Duration idle_timeout{60'000};
  Duration progress_timeout{60'000};
  std::uint32_t streams = 0;  // Of one HTTP/2 connection. 0 leaves only HTTP/1.1.
};

// What the connections of one server share.
struct ServerContext {
  Loop& loop;
  ServerLimits limits;
  Splicer* splicer = nullptr;  // Null where bodies are always copied.
  bool draining = false;
};

// What clients of a listener take it for: the server itself, their proxy, or another server altogether.
enum class Role : std::uint8_t { server, proxy, interceptor };

// What the requests of one connection share.
struct Link {
  Role role = Role::server;
  bool is_tls = false;
  access::Ip client;
  std::string client_text;
  Address destination;  // Where an intercepted client was going.
};

struct WriteOptions {
  bool zero_copy = false;  // The kernel keeps the pages instead of copying them: see Splicer.
  bool more = false;       // Further bytes follow at once.
};

// A response that is not finish()ed has failed, and the client sees it fail.
class Exchange {
 public:
  Exchange(ServerContext& context, const Link& link) : context_(context), link_(link) {}
  Exchange(const Exchange&) = delete;
  Exchange& operator=(const Exchange&) = delete;
  virtual ~Exchange() = default;

  [[nodiscard]] const http::Request& request() const { return request_; }
  [[nodiscard]] const Link& link() const { return link_; }
  [[nodiscard]] Instant arrived() const { return arrived_; }
  // After a 200 to CONNECT, the two bodies are the tunnel's two directions. A timeout loses nothing.
  virtual Task<IoResult> read_body(std::span<char> buffer) = 0;
  [[nodiscard]] virtual bool body_done() const = 0;
  // Ends a read_body() under way. No more of the body is wanted.
  virtual void stop_reading() = 0;
  [[nodiscard]] virtual bool client_has_closed() const = 0;

  // Passes on a 1xx response, if the client can take one. Never waits.
  virtual void send_interim(const http::Response& response) = 0;
  // Returns the text to append field lines to. An empty `reason` stands for the usual one.
  std::string& begin_head(unsigned status, std::string_view reason = {});
  // Adds the framing. The head is sent with the first bytes of the body, or by flush().
  virtual void end_head(std::optional<std::uint64_t> length) = 0;
  [[nodiscard]] bool wants_body() const { return wants_body_; }

  // Never waits. Takes fewer than kMaxPieces. After Error::would_block, wait for writable() and go on with
  // the rest of the same bytes.
  virtual IoResult write_some(std::span<std::string_view> pieces, WriteOptions options) = 0;
  [[nodiscard]] virtual bool can_splice() const { return false; }
  virtual Task<Error> writable() = 0;
  Task<Error> write(std::string_view bytes);
  // Copies a few bytes of the body, to go with whatever is sent next. Not after a write that was cut short.
  virtual void queue(std::string_view bytes) = 0;
  virtual Task<Error> flush() = 0;
  virtual void finish() { finished_ = !length_ || *length_ == body_bytes_; }
  // Ends the head and queues a whole small body.
  void finish_with(std::string_view content_type, std::string_view body);

  [[nodiscard]] unsigned status() const { return status_; }
  [[nodiscard]] std::uint64_t body_bytes() const { return body_bytes_; }

 protected:
  // Makes request() from a head whose fields may have Host.
  std::optional<Rejection> take_request(Head& head, bool has_body);
  // Sets wants_body_ and length_, and adds Content-Length to the head.
  void frame_body(std::optional<std::uint64_t> length);

  ServerContext& context_;
  const Link& link_;
  http::Request request_;
  Instant arrived_;
  bool expects_continue_ = false;

  unsigned status_ = 0;
  std::string_view reason_;
  std::string head_;
  std::optional<std::uint64_t> length_;
  std::uint64_t body_bytes_ = 0;
  bool wants_body_ = false;
  bool finished_ = false;

 private:
  std::optional<Rejection> take_target(const Head& head);

  std::string host_;
  std::string target_;
};

}  // namespace ringcast::net
