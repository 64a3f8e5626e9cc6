#include "scenario/harness/siblings.h"

#include <netinet/in.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

namespace {

int bound_socket(std::uint16_t& port) {
  const int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
  const int on = 1;
  setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
  sockaddr_in address{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {}};
  socklen_t size = sizeof address;
  auto* generic = reinterpret_cast<sockaddr*>(&address);
  if (bind(fd, generic, size) != 0 || getsockname(fd, generic, &size) != 0)
    throw std::runtime_error("cannot bind");
  port = ntohs(address.sin_port);
  return fd;
}

}  // namespace

ReservedPort::ReservedPort() : fd_(-1) { fd_ = bound_socket(port_); }
ReservedPort::~ReservedPort() { close(fd_); }

void set_peer_secret(const std::string& secret) { setenv("RINGCAST_PEER_SECRET", secret.c_str(), 1); }

Nodes::Nodes(std::vector<std::string> yamls, const std::string& mode, std::vector<Words> launchers)
    : yamls_(std::move(yamls)),
      mode_(mode),
      launchers_(std::move(launchers)),
      ports_(yamls_.size()),
      proxies_(yamls_.size()) {
  set_peer_secret(kSecret);
  launchers_.resize(yamls_.size());
  for (std::size_t node = 0; node < yamls_.size(); ++node) start(node);
  await_all_up();
}

void Nodes::start(std::size_t node) {
  Words flags{"--peer-mode", mode_, "--peer-listen", ports_[node].address()};
  for (const ReservedPort& port : ports_)
    flags.insert(flags.end(), {"--sibling", "http://" + port.address()});
  proxies_[node].reset();
  proxies_[node] = std::make_unique<Proxy>(yamls_[node], flags, std::exchange(launchers_[node], {}));
}

void Nodes::await_all_up() {
  for (std::size_t node = 0; node < proxies_.size(); ++node) {
    for (std::size_t other = 0; other < proxies_.size(); ++other) {
      EXPECT_TRUE(other == node || proxies_[node]->reaches(about(other, "up"), 1))
          << proxies_[node]->process().output();
    }
  }
}

void Nodes::restart(std::size_t node) {
  start(node);
  await_all_up();
}

Tap::Tap(std::uint16_t server_port, std::function<bool(std::string&)> change)
    : server_port_(server_port), change_(std::move(change)), listener_(-1) {
  std::uint16_t port = port_.port();
  listener_ = bound_socket(port);
  listen(listener_, SOMAXCONN);
  acceptor_ = std::jthread([this] {
    for (int fd = 0; (fd = accept4(listener_, nullptr, nullptr, SOCK_CLOEXEC)) >= 0;)
      relays_.emplace_back([this, fd](const std::stop_token& stop) { relay(stop, Wire(fd)); });
  });
}

Tap::~Tap() {
  shutdown(listener_, SHUT_RDWR);
  acceptor_.join();
  relays_.clear();
  close(listener_);
}

std::string Tap::requests() {
  const std::lock_guard lock(mutex_);
  return requests_;
}

void Tap::relay(const std::stop_token& stop, Wire client) try {
  const Wire server = Wire::connect(server_port_);
  std::array<pollfd, 2> ends{{{client.fd(), POLLIN, 0}, {server.fd(), POLLIN, 0}}};
  while (!stop.stop_requested() && poll(ends.data(), ends.size(), 20) >= 0) {
    for (pollfd& end : ends) {
      if (end.revents == 0) continue;
      std::string piece(64 * kKiB, '\0');
      piece.resize(std::max<ssize_t>(0, read(end.fd, piece.data(), piece.size())));
      if (piece.empty()) return;
      if (end.fd == client.fd()) {
        const std::lock_guard lock(mutex_);
        requests_ += piece;
        server.send(piece);
      } else if (change_(piece)) {
        client.send(piece);
      } else {
        end.fd = -1;
      }
    }
  }
} catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): the server has gone.
}
