// The least that a server can do for the benchmarks' loads, to show how much room Ringcast has left. It has
// no cache, parser, timeouts or fairness: one thread answers each request to its end on a blocking socket.
//
//   bare_server PORT IDENTITY FOLDER [DRIVE]
//
// It listens on 127.0.0.1, and with TLS on 127.0.0.2. /NAME/N is the Nth copy in RAM of FOLDER/NAME. With
// DRIVE it is that many bytes from the Nth place in that file, which are read directly and checksummed.
#include <arpa/inet.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <openssl/ssl.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/uio.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <fstream>
#include <map>
#include <span>
#include <utility>

#include "core/base/text.h"
#include "core/base/units.h"
#include "core/base/xxh3.h"

namespace ringcast {
namespace {

constexpr std::size_t kArenaBytes = kGiB;
constexpr std::size_t kWriteBytes = 256 * kKiB;
constexpr std::size_t kSmallestSplice = 32 * kKiB;

class BareServer {
 public:
  BareServer(const std::string& identity, std::string folder, int drive)
      : folder_(std::move(folder)), drive_(drive) {
    madvise(arena_, kArenaBytes, MADV_HUGEPAGE);
    if (pipe(pipe_.data()) != 0 || fcntl(pipe_[1], F_SETPIPE_SZ, kMiB) < 0 ||
        SSL_CTX_use_certificate_chain_file(tls_, identity.c_str()) != 1 ||
        SSL_CTX_use_PrivateKey_file(tls_, identity.c_str(), SSL_FILETYPE_PEM) != 1)
      throw std::runtime_error("cannot start");
    SSL_CTX_set_ciphersuites(tls_, "TLS_AES_128_GCM_SHA256");
  }

  void run(std::uint16_t port) {
    const int secure = listen_on(INADDR_LOOPBACK + 1, port);
    const int plain = listen_on(INADDR_LOOPBACK, port);
    for (std::array<epoll_event, 64> events;;) {
      const int count = epoll_wait(poller_, events.data(), events.size(), -1);
      for (const epoll_event& event : std::span(events).first(std::max(count, 0))) {
        const int fd = event.data.fd;
        if (fd == plain || fd == secure) {
          greet(accept(fd, nullptr, nullptr), fd == secure);
        } else if (!answer(fd, sessions_[fd])) {
          SSL_free(sessions_[fd]);
          close(fd);
        }
      }
    }
  }

 private:
  void watch(int fd) const {
    epoll_event event{EPOLLIN, {.fd = fd}};
    epoll_ctl(poller_, EPOLL_CTL_ADD, fd, &event);
  }

  [[nodiscard]] int listen_on(std::uint32_t ip, std::uint16_t port) const {
    const sockaddr_in address{AF_INET, htons(port), {htonl(ip)}, {}};
    const int fd = socket(AF_INET, SOCK_STREAM, 0);
    const int on = 1;
    if (fd < 0 || setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) != 0 ||
        bind(fd, reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 || listen(fd, 1024) != 0)
      throw std::runtime_error("cannot listen");
    watch(fd);
    return fd;
  }

  void greet(int fd, bool is_secure) {
    SSL* session = sessions_[fd] = is_secure ? SSL_new(tls_) : nullptr;
    watch(fd);
    if (session == nullptr) return;
    BIO* buffer = BIO_new(BIO_f_buffer());
    BIO_set_write_buffer_size(buffer, kWriteBytes);
    SSL_set_bio(session, BIO_new_socket(fd, BIO_NOCLOSE), BIO_push(buffer, BIO_new_socket(fd, BIO_NOCLOSE)));
    SSL_accept(session);
  }

  std::string_view in_ram(std::string_view name, std::string_view path) {
    auto found = copies_.find(path);
    if (found != copies_.end()) return found->second;
    std::ifstream file(concat(folder_, "/", name));
    const auto size = static_cast<std::size_t>(
        file.read(arena_ + used_, static_cast<std::streamsize>(kArenaBytes - used_)).gcount());
    return copies_[std::string(path)] = {arena_ + std::exchange(used_, used_ + size), size};
  }

  bool answer(int fd, SSL* session) {
    const ssize_t size = session != nullptr
                             ? SSL_read(session, request_.data(), static_cast<int>(request_.size()))
                             : recv(fd, request_.data(), request_.size(), 0);
    if (size <= 0) return false;
    std::string_view request(request_.data(), size);
    take_until(request, '/');
    const std::string_view path = take_until(request, ' ');
    std::string_view number = path;
    const std::string_view name = take_until(number, '/');
    std::string_view body = in_ram(name, drive_ < 0 ? path : name);
    if (const std::size_t at = request.find("bytes="); at != std::string_view::npos) {
      request.remove_prefix(at + 6);
      const std::uint64_t first = parse_digits(take_until(request, '-')).value_or(0);
      body = body.substr(first, parse_digits(take_until(request, '\r')).value_or(0) + 1 - first);
    }
    const std::string head = concat("HTTP/1.1 200 OK\r\nContent-Length: ", body.size(), "\r\n\r\n");
    if (drive_ < 0) return send_all(fd, session, head, body);
    const std::uint64_t start = parse_digits(number).value_or(0) * body.size();
    for (std::size_t done = 0; done < body.size(); done += kMiB) {
      if (pread(drive_, arena_, kMiB, static_cast<off_t>(start + done)) != kMiB ||
          XXH3_64bits(arena_, kMiB) == 0 || !send_all(fd, session, done == 0 ? head : "", {arena_, kMiB}))
        return false;
    }
    return true;
  }

  bool send_all(int fd, SSL* session, std::string_view head, std::string_view body) {
    const auto vector_of = [](std::string_view bytes) {
      return iovec{const_cast<char*>(bytes.data()), bytes.size()};
    };
    if (session != nullptr) {
      return (head.empty() || SSL_write(session, head.data(), static_cast<int>(head.size())) > 0) &&
             SSL_write(session, body.data(), static_cast<int>(body.size())) > 0 &&
             BIO_flush(SSL_get_wbio(session)) > 0;
    }
    if (drive_ >= 0 || body.size() < kSmallestSplice) {
      const std::array both{vector_of(head), vector_of(body)};
      return writev(fd, both.data(), both.size()) > 0;
    }
    bool is_sent = send(fd, head.data(), head.size(), MSG_MORE) > 0;
    while (is_sent && !body.empty()) {
      const iovec vector = vector_of(body);
      ssize_t piped = vmsplice(pipe_[1], &vector, 1, SPLICE_F_NONBLOCK);
      if (piped <= 0) return false;
      body.remove_prefix(piped);
      while (piped > 0) {
        const ssize_t sent =
            splice(pipe_[0], nullptr, is_sent ? fd : null_, nullptr, piped, body.empty() ? 0 : SPLICE_F_MORE);
        is_sent = is_sent && sent > 0;
        piped -= std::max<ssize_t>(sent, 0);
      }
    }
    return is_sent;
  }

  const std::string folder_;
  const int drive_;
  const int poller_ = epoll_create1(0);
  const int null_ = open("/dev/null", O_WRONLY);
  SSL_CTX* const tls_ = SSL_CTX_new(TLS_server_method());
  char* const arena_ = static_cast<char*>(std::aligned_alloc(2 * kMiB, kArenaBytes));
  std::size_t used_ = 2 * kMiB;  // The start is for reads from the drive.
  std::array<int, 2> pipe_{};
  std::array<char, 4096> request_{};
  std::map<int, SSL*> sessions_;
  std::map<std::string, std::string_view, std::less<>> copies_;
};

}  // namespace
}  // namespace ringcast

// NOLINTNEXTLINE(bugprone-exception-escape): the runtime prints it.
int main(int count, char** arguments) {
  if (count < 4 || std::signal(SIGPIPE, SIG_IGN) == SIG_ERR) return 2;
  const int drive = count > 4 ? open(arguments[4], O_RDONLY | O_DIRECT) : -1;
  if (count > 4 && drive < 0) return 1;
  ringcast::BareServer(arguments[2], arguments[3], drive)
      .run(static_cast<std::uint16_t>(ringcast::parse_digits(arguments[1]).value_or(0)));
}
