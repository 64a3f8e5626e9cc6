// An origin that a test scripts, with a thread for each connection.
#pragma once

#include <atomic>
#include <condition_variable>
#include <functional>
#include <list>
#include <map>
#include <mutex>
#include <set>
#include <thread>

#include "scenario/harness/content.h"
#include "scenario/harness/wire.h"

inline constexpr const char* kLongAgo = "Mon, 01 Jan 2024 00:00:00 GMT";

// A file, as a well-behaved server has it.
struct Asset {
  std::size_t size = 0;
  std::size_t seed = 1;
  Headers headers = {{"Cache-Control", "max-age=3600"}};
  bool etag = true;  // "v" and the seed.
  bool ranges = true;

  [[nodiscard]] std::string bytes(std::size_t begin = 0, std::size_t end = SIZE_MAX) const {
    return content(seed, begin, std::min(end, size));
  }
};

// Holds a handler until the test opens it. Declare it before the origin's last use ends: it opens when
// destroyed.
class Gate {
 public:
  Gate() = default;
  Gate(const Gate&) = delete;
  Gate& operator=(const Gate&) = delete;
  ~Gate() { open(); }

  void open() const;
  // What a handler keeps: it stays valid after the gate has gone.
  [[nodiscard]] std::function<void()> waiter() const;

 private:
  std::shared_ptr<std::atomic<bool>> open_ = std::make_shared<std::atomic<bool>>(false);
};

// One request at the origin, and the means to answer it.
struct Visit {
  Message request;
  std::size_t number;  // Of requests for this path, from 1.
  Wire& wire;
  std::atomic<std::size_t>& body_bytes;
  bool closes = false;

  void head(int status, const Headers& headers) const;
  bool body(std::string_view bytes) const { return wire.send(bytes, &body_bytes); }
  bool chunk(std::string_view bytes) const;
  void reply(int status, Headers headers, std::string_view bytes) const;
  // With ranges and conditions. It closes the connection after `limit` bytes of the body, if there are more.
  void serve(const Asset& asset, std::size_t limit = SIZE_MAX);
};

class Origin {
 public:
  using Handler = std::function<void(Visit&)>;

  explicit Origin(const std::string& ip = "127.0.0.1", std::uint16_t port = 0);
  ~Origin() { stop(); }

  // For a path, or for every path without a handler of its own if `path` is "*".
  void on(const std::string& path, Handler handler);
  Asset put(const std::string& path, const Asset& asset);
  void stop();

  [[nodiscard]] std::string url() const { return url_; }
  [[nodiscard]] std::uint16_t port() const { return port_; }
  std::vector<Message> requests();
  std::size_t count() { return requests().size(); }
  [[nodiscard]] std::size_t body_bytes() const { return Wire::counted(body_bytes_); }
  [[nodiscard]] std::size_t connections() const { return connections_; }
  // Handlers that have not returned.
  [[nodiscard]] std::size_t busy() const { return busy_; }

 private:
  void accept_all();
  void converse(Wire wire);

  int listener_ = -1;
  std::uint16_t port_ = 0;
  std::string url_;
  std::atomic<std::size_t> body_bytes_ = 0;
  std::atomic<std::size_t> connections_ = 0;
  std::atomic<std::size_t> busy_ = 0;
  std::mutex mutex_;
  std::map<std::string, Handler> handlers_;
  std::map<std::string, std::size_t> visits_;
  std::vector<Message> requests_;
  std::set<int> open_;
  std::list<std::jthread> threads_;
  std::jthread acceptor_;
};
