// One HTTP/1.1 connection to a server, and the response under way on it.
#pragma once

#include <span>
#include <string>
#include <string_view>

#include "core/http/message.h"
#include "net/http1/frames.h"

namespace ringcast::net {

class UpstreamConnection {
 public:
  using OnInterim = std::function<void(const http::Response&)>;

  // Connections with one `pool` can stand in for each other.
  UpstreamConnection(Loop& loop, std::string pool);
  UpstreamConnection(const UpstreamConnection&) = delete;
  UpstreamConnection& operator=(const UpstreamConnection&) = delete;
  ~UpstreamConnection() { drop_looked_at(); }

  Channel& channel() { return channel_; }
  [[nodiscard]] const std::string& pool() const { return pool_; }

  // Reads up to the final response's head. A response without a Date gets one (RFC 9110 section 6.6.1).
  Task<Error> read_head(bool answers_head, Instant deadline, const OnInterim& on_interim);
  // For a read_head() under way.
  void set_head_deadline(Instant deadline);
  // Whether any byte came in answer to the last request.
  [[nodiscard]] bool was_answered() const { return answered_; }
  [[nodiscard]] const http::Response& response() const { return response_; }

  // A timeout loses nothing, unless the body is checked.
  Task<IoResult> read_body(std::span<char> buffer, Duration timeout) {
    if (!looked_at().empty() || look_error_ != Error::none) return take_looked_at(buffer);
    return checked_ ? checked_->read(buffer, timeout) : reader_.read_body(buffer, timeout);
  }
  // The same, for a body that may fall silent. It asks a few times a second whether the wait is still wanted,
  // and gives Error::cancelled if not.
  Task<IoResult> read_body_while(std::span<char> buffer, Duration timeout,
                                 const std::function<bool()>& is_wanted);
  // True only if read_body() is sure not to wait.
  [[nodiscard]] bool has_buffered_body() const {
    return !looked_at().empty() || (response_.content_length && reader_.buffered() > 0);
  }
  [[nodiscard]] bool body_done() const { return looked_at().empty() && has_all_come(); }

  // Reads on until it has this much of a body that isn't checked, or all of it, and keeps that for
  // read_body(), with any failure but a timeout. Error::exhausted if the thread's connections hold too much
  // between them.
  Task<Error> look_ahead(std::size_t bytes, Duration timeout);
  [[nodiscard]] std::string_view looked_at() const { return std::string_view(ahead_).substr(ahead_given_); }
  [[nodiscard]] bool ends_with_close() const { return reader_.ends_with_close(); }
  [[nodiscard]] bool has_all_come() const { return checked_ ? checked_->done() : reader_.body_done(); }

  // These are for the current response only.
  void restate_as_partial() {
    response_.status = 206;
    response_.reason = {};
  }
  // Drops a field, and states the body's true length.
  void restate(std::string_view dropped_field, std::optional<std::uint64_t> length);
  void check_body(const CheckedBody::Terms& terms) {
    checked_ = std::make_unique<CheckedBody>(reader_, terms);
  }
  CheckedBody& checked_body() { return *checked_; }

  // For a request that was not sent to its end.
  void forbid_reuse() { may_reuse_ = false; }
  // False unless the last response was read to its end with nothing after it.
  bool prepare_for_reuse();

 private:
  Task<IoResult> take_looked_at(std::span<char> buffer);
  void drop_looked_at();

  Channel channel_;
  MessageReader reader_;
  std::unique_ptr<CheckedBody> checked_;
  std::string ahead_;
  std::size_t ahead_given_ = 0;
  Error look_error_ = Error::none;
  std::string pool_;
  http::Response response_;
  std::string date_;
  Instant head_deadline_;
  bool answered_ = false;
  bool may_reuse_ = true;
};

}  // namespace ringcast::net
