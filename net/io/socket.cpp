#include "net/io/socket.h"

#include <linux/sock_diag.h>
#include <linux/sockios.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/ioctl.h>

#include <array>
#include <atomic>
#include <boost/asio/generic/stream_protocol.hpp>

#include "net/io/loop_impl.h"

namespace ringcast::net {
namespace {

using Protocol = asio::generic::stream_protocol;

std::atomic<std::size_t> open_sockets = 0;
std::atomic<std::size_t> max_sockets = SIZE_MAX;

bool has_event(int fd, short events) {
  pollfd watch{fd, events, 0};
  return poll(&watch, 1, 0) != 0;
}

}  // namespace

struct Socket::Impl final : Waitable, std::enable_shared_from_this<Impl> {
  explicit Impl(Loop::Impl& its_loop) : loop(its_loop), socket(loop.context), timer(loop.context) {
    loop.waitables.push_back(*this);
  }

  void cancel() override {
    cancelled = true;
    interrupt();
    timer.cancel();
  }

  void interrupt() {
    boost::system::error_code ignored;
    std::ignore = socket.cancel(ignored);
  }

  // The timer is moved only to an earlier time. A deadline that keeps receding, as on a busy connection,
  // costs one store for each operation and one wake-up for each timeout period.
  void watch(Instant deadline) {
    if (deadline >= timer_at || cancelled) return;
    timer_at = deadline;
    timer.expires_at(deadline);
    timer.async_wait([self = shared_from_this()](boost::system::error_code error) {
      if (!error) self->on_timer();
    });
  }

  void on_timer() {
    timer_at = kNever;
    const Instant next = std::min(read_deadline, write_deadline);
    if (next > now()) return watch(next);
    interrupt();
  }

  [[nodiscard]] Error translate(boost::system::error_code error) const {
    if (!error || error == asio::error::eof) return Error::none;
    if (error == asio::error::operation_aborted) return cancelled ? Error::cancelled : Error::timeout;
    return error_from_errno(error.value());
  }

  Loop::Impl& loop;
  asio::basic_stream_socket<Protocol, Executor> socket;
  Timer timer;
  Instant timer_at = kNever;
  Instant read_deadline = kNever;
  Instant write_deadline = kNever;
  bool cancelled = false;
};

void allow_more_sockets(std::size_t count) { max_sockets = open_sockets + count; }

bool sockets_are_exhausted() { return open_sockets >= max_sockets; }

Error error_from_errno(int number) {
  switch (number) {
    case 0: return Error::none;
    case EAGAIN: return Error::would_block;
    case ECONNREFUSED: return Error::refused;
    case ETIMEDOUT: return Error::timeout;
    case ENETUNREACH:
    case EHOSTUNREACH:
    case EAFNOSUPPORT: return Error::unreachable;
    case EMFILE:
    case ENFILE:
    case ENOBUFS:
    case ENOMEM:
    case EADDRNOTAVAIL: return Error::exhausted;
    default: return Error::closed;
  }
}

std::size_t total_size(std::span<const std::string_view> pieces) {
  std::size_t size = 0;
  for (const std::string_view piece : pieces) size += piece.size();
  return size;
}

std::span<std::string_view> first_bytes(std::span<std::string_view> pieces, std::size_t bytes) {
  for (std::size_t i = 0; i < pieces.size(); ++i) {
    if (pieces[i].size() >= bytes) {
      pieces[i] = pieces[i].substr(0, bytes);
      return pieces.first(i + 1);
    }
    bytes -= pieces[i].size();
  }
  return pieces;
}

bool Socket::Operation::await_suspend(std::coroutine_handle<> task) {
  if (socket->cancelled || socket->loop.shutting_down) {
    result.error = Error::cancelled;
    return false;
  }
  Instant& active_deadline = kind == Kind::writable ? socket->write_deadline : socket->read_deadline;
  active_deadline = deadline;
  socket->watch(deadline);
  const auto done = [this, task, &active_deadline](boost::system::error_code error, std::size_t bytes = 0) {
    active_deadline = kNever;
    result = {bytes, socket->translate(error)};
    task.resume();
  };
  if (kind == Kind::read) {
    socket->socket.async_read_some(asio::mutable_buffer(buffer.data(), buffer.size()), done);
  } else {
    socket->socket.async_wait(
        kind == Kind::readable ? asio::socket_base::wait_read : asio::socket_base::wait_write, done);
  }
  return true;
}

Socket::Socket(Loop& loop) : impl_(std::make_shared<Impl>(loop.impl())) {}

// NOLINTNEXTLINE(bugprone-exception-escape): cancelling a timer has no way to fail.
Socket::~Socket() {
  if (fd_ >= 0) --open_sockets;
  impl_->cancel();
  boost::system::error_code ignored;
  std::ignore = impl_->socket.close(ignored);
}

bool Socket::adopt(Descriptor descriptor) {
  boost::system::error_code error;
  if (impl_->socket.assign(Protocol(AF_INET, IPPROTO_TCP), descriptor.get(), error)) return false;
  fd_ = descriptor.release();
  ++open_sockets;
  return true;
}

Task<Error> Socket::connect(const Address& address, Duration timeout) {
  if (sockets_are_exhausted()) co_return Error::exhausted;
  Descriptor descriptor(::socket(address.data()->sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (!descriptor) co_return error_from_errno(errno);
  const int on = 1;
  setsockopt(descriptor.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  if (::connect(descriptor.get(), address.data(), address.size()) != 0 && errno != EINPROGRESS) {
    co_return error_from_errno(errno);
  }
  if (!adopt(std::move(descriptor))) co_return Error::exhausted;
  const IoResult ready = co_await until_writable(now() + timeout);
  int number = 0;
  socklen_t size = sizeof number;
  getsockopt(fd_, SOL_SOCKET, SO_ERROR, &number, &size);
  const Error error = ready.ok() ? error_from_errno(number) : ready.error;
  co_return error == Error::timeout ? Error::connect_timeout : error;
}

void Socket::set_read_deadline(Instant deadline) {
  impl_->read_deadline = deadline;
  impl_->watch(deadline);
}

IoResult Socket::write_some(std::span<const std::string_view> pieces, bool more) {
  std::array<iovec, kMaxWrittenPieces> vectors;
  msghdr message{};
  message.msg_iov = vectors.data();
  for (const std::string_view piece : pieces.first(std::min(pieces.size(), kMaxWrittenPieces))) {
    vectors[message.msg_iovlen++] = {const_cast<char*>(piece.data()), piece.size()};
  }
  const ssize_t sent = sendmsg(fd_, &message, MSG_NOSIGNAL | (more ? MSG_MORE : 0));
  if (sent < 0) return {0, error_from_errno(errno)};
  return {static_cast<std::size_t>(sent)};
}

int Socket::unacknowledged_bytes() const {
  int bytes = 0;
  return ioctl(fd_, SIOCOUTQ, &bytes) == 0 ? bytes : 0;
}

// A socket turns writable only when a third of its buffer is free, which takes a slow reader minutes.
Task<Error> Socket::writable(Duration timeout) {
  for (;;) {
    const int before = unacknowledged_bytes();
    const IoResult ready = co_await until_writable(now() + timeout);
    if (ready.error != Error::timeout || unacknowledged_bytes() >= before) co_return ready.error;
  }
}

// The kernel counts its own overhead against the buffer too.
std::size_t Socket::free_bytes() const {
  std::array<std::uint32_t, SK_MEMINFO_VARS> memory{};
  socklen_t size = sizeof memory;
  if (getsockopt(fd_, SOL_SOCKET, SO_MEMINFO, memory.data(), &size) != 0) return 0;
  const std::uint32_t limit = memory[SK_MEMINFO_SNDBUF];
  return (limit - std::min(limit, memory[SK_MEMINFO_WMEM_QUEUED])) / 4 * 3;
}

void Socket::interrupt() { impl_->interrupt(); }

void Socket::cancel() { impl_->cancel(); }

void Socket::shut_down_writing() { shutdown(fd_, SHUT_WR); }

void Socket::reset_on_close() {
  const linger at_once{1, 0};
  setsockopt(fd_, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
}

bool Socket::peer_has_closed() const { return has_event(fd_, POLLRDHUP); }

bool Socket::is_quiet() const { return !has_event(fd_, POLLIN | POLLRDHUP); }

}  // namespace ringcast::net
