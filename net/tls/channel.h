// A socket's stream of bytes, with TLS or without. One task may read while another writes.
#pragma once

#include "net/io/socket.h"
#include "net/tls/tls_session.h"

namespace ringcast::net {

// Its calls mean what Socket's do.
class Channel {
 public:
  explicit Channel(Loop& loop) : socket_(loop) {}

  Socket& socket() { return socket_; }
  // Null without TLS.
  [[nodiscard]] const TlsSession* tls() const { return tls_.get(); }
  // Before TLS: makes these the next bytes that the socket gives.
  void put_back(std::string_view bytes) { early_ = bytes; }
  Task<Error> start_tls(std::unique_ptr<TlsSession> session, Instant deadline);

  // TLS that ends with no notice of closing gives Error::closed.
  Task<IoResult> read(std::span<char> buffer, Instant deadline);
  void set_read_deadline(Instant deadline);

  // Under TLS, bytes that come with Error::would_block are not all sent until writable() has been awaited.
  IoResult write_some(std::span<const std::string_view> pieces, bool more = false);
  // How much of `wanted` to prepare for one write, so that little is left over. A TLS record's worth at
  // least.
  std::size_t room_for(std::size_t wanted);
  Task<Error> writable(Duration timeout);
  Task<Error> write(std::string_view bytes, Duration timeout);

  void shut_down_writing();
  [[nodiscard]] bool peer_has_closed() const { return socket_.peer_has_closed(); }
  [[nodiscard]] bool is_quiet() const { return socket_.is_quiet() && !(tls_ && tls_->has_input()); }

 private:
  Task<IoResult> read_raw(std::span<char> buffer);
  Task<Error> feed_tls();
  IoResult write_raw(std::span<const std::string_view> pieces, bool more);
  Error send_records();

  Socket socket_;
  std::unique_ptr<TlsSession> tls_;
  std::string early_;
  Instant read_deadline_;
  std::size_t room_ = 0;  // At most what the socket has.
};

}  // namespace ringcast::net
