// Several real proxies that know each other.
#pragma once

#include <deque>

#include "scenario/harness/flash.h"

// A loopback port that nothing else is given meanwhile, and that a listener with SO_REUSEADDR can still take.
class ReservedPort {
 public:
  ReservedPort();
  ReservedPort(const ReservedPort&) = delete;
  ReservedPort& operator=(const ReservedPort&) = delete;
  ~ReservedPort();

  [[nodiscard]] int fd() const { return fd_; }
  [[nodiscard]] std::uint16_t port() const { return port_; }
  [[nodiscard]] std::string address() const { return "127.0.0.1:" + std::to_string(port_); }

 private:
  int fd_;
  std::uint16_t port_ = 0;
};

class Nodes {
 public:
  // One node for each configuration, which has all but `peers.listen`, `peers.siblings` and the secret. It
  // returns when all have found each other.
  Nodes(std::vector<std::string> yamls, const std::string& mode, std::vector<Words> launchers = {});

  Proxy& operator[](std::size_t node) { return *proxies_[node]; }
  [[nodiscard]] std::uint16_t peer_port(std::size_t node) const { return ports_[node].port(); }
  // The series of a metric for one sibling.
  [[nodiscard]] std::string about(std::size_t node, const std::string& metric) const {
    return "sibling_" + metric + "{sibling=\"" + ports_[node].address() + "\"}";
  }
  // It runs the binary under test from then on, whatever its launcher was.
  void restart(std::size_t node);

 private:
  void start(std::size_t node);
  void await_all_up();

  std::vector<std::string> yamls_;
  std::string mode_;
  std::vector<Words> launchers_;
  std::deque<ReservedPort> ports_;
  std::vector<std::unique_ptr<Proxy>> proxies_;
};

// Passes a TCP port on to another, and lets a test see and change what comes back.
class Tap {
 public:
  // `change` is given each piece from the server, and returns false to stall the connection there.
  Tap(std::uint16_t server_port, std::function<bool(std::string&)> change);
  ~Tap();

  [[nodiscard]] std::string address() const { return port_.address(); }
  // All that clients have sent.
  std::string requests();

 private:
  void relay(const std::stop_token& stop, Wire client);

  const std::uint16_t server_port_;
  const std::function<bool(std::string&)> change_;
  ReservedPort port_;
  int listener_;
  std::mutex mutex_;
  std::string requests_;
  std::list<std::jthread> relays_;
  std::jthread acceptor_;
};

inline constexpr const char* kSecret = "a secret that only siblings know";
// For the processes started from now on.
void set_peer_secret(const std::string& secret);
