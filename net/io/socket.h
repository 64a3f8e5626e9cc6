// A TCP socket on a Loop. One task may read while another writes.
#pragma once

#include <coroutine>
#include <memory>
#include <span>
#include <string_view>

#include "net/io/address.h"
#include "net/io/descriptor.h"
#include "net/io/loop.h"

namespace ringcast::net {

inline constexpr std::size_t kMaxPieces = 64;
// Framing cuts pieces, and adds its own.
inline constexpr std::size_t kMaxWrittenPieces = 2 * kMaxPieces;

class Socket {
 public:
  struct Impl;

  struct Operation : std::suspend_always {
    enum class Kind : std::uint8_t { read, readable, writable };

    bool await_suspend(std::coroutine_handle<> task);
    [[nodiscard]] IoResult await_resume() const { return result; }

    Impl* socket;
    Kind kind;
    std::span<char> buffer;
    Instant deadline;
    IoResult result;
  };

  explicit Socket(Loop& loop);
  Socket(const Socket&) = delete;
  Socket& operator=(const Socket&) = delete;
  ~Socket();

  // Takes a non-blocking descriptor. False if the loop can't watch it.
  bool adopt(Descriptor descriptor);
  Task<Error> connect(const Address& address, Duration timeout);
  [[nodiscard]] int fd() const { return fd_; }

  // A timeout ends the other direction's wait too. The end of the stream is zero bytes and no error.
  Operation read(std::span<char> buffer, Instant deadline) {
    return {{}, impl_.get(), Operation::Kind::read, buffer, deadline, {}};
  }
  Operation readable(Instant deadline) {
    return {{}, impl_.get(), Operation::Kind::readable, {}, deadline, {}};
  }
  // Changes the deadline of a read under way.
  void set_read_deadline(Instant deadline);

  // Never waits; takes at most kMaxWrittenPieces. `more` says that further bytes follow at once.
  IoResult write_some(std::span<const std::string_view> pieces, bool more = false);
  // Times out only if the peer takes nothing for a whole `timeout`.
  Task<Error> writable(Duration timeout);

  [[nodiscard]] int unacknowledged_bytes() const;
  // How much its buffer has room for, at a guess.
  [[nodiscard]] std::size_t free_bytes() const;

  // Ends the waits under way with Error::timeout.
  void interrupt();
  // Ends the waits under way, and all later ones, with Error::cancelled.
  void cancel();
  void shut_down_writing();
  // Makes the close a reset, which drops unsent bytes.
  void reset_on_close();
  [[nodiscard]] bool peer_has_closed() const;
  // Neither bytes to read nor a close.
  [[nodiscard]] bool is_quiet() const;

 private:
  Operation until_writable(Instant deadline) {
    return {{}, impl_.get(), Operation::Kind::writable, {}, deadline, {}};
  }

  std::shared_ptr<Impl> impl_;
  int fd_ = -1;
};

// Keeps descriptors free for files: with this many Sockets more than now, none is accepted or connected.
void allow_more_sockets(std::size_t count);
bool sockets_are_exhausted();

Error error_from_errno(int number);

std::size_t total_size(std::span<const std::string_view> pieces);
// Shortens them in place.
std::span<std::string_view> first_bytes(std::span<std::string_view> pieces, std::size_t bytes);

}  // namespace ringcast::net
