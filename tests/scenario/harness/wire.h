// Blocking HTTP/1.1 for both ends of a test. It shares no code with the product.
#pragma once

#include <atomic>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

using Headers = std::vector<std::pair<std::string, std::string>>;

struct Message {
  std::string first_line;
  int status = 0;  // 0 for a request, and where no response came.
  std::string method;
  std::string target;
  Headers headers;
  std::string body;
  bool complete = false;  // The body ended as its framing said it would.

  // All lines with this name, joined with commas.
  [[nodiscard]] std::string operator[](std::string_view name) const;
  [[nodiscard]] bool has(std::string_view name) const;
  [[nodiscard]] bool is_hit() const { return (*this)["Cache-Status"].find("; hit") != std::string::npos; }
};

std::string header_lines(const Headers& headers);

// A read or write that stalls for a minute throws.
class Wire {
 public:
  explicit Wire(int fd);
  // `receive_buffer` makes a reader's slowness felt at once.
  static Wire connect(std::uint16_t port, int receive_buffer = 0, const std::string& ip = "127.0.0.1");
  Wire(Wire&& other) noexcept : fd_(std::exchange(other.fd_, -1)), buffer_(std::move(other.buffer_)) {}
  Wire& operator=(Wire&&) = delete;
  ~Wire();

  [[nodiscard]] int fd() const { return fd_; }
  // False if the peer has gone. `count` grows as the kernel takes bytes.
  bool send(std::string_view bytes, std::atomic<std::size_t>* count = nullptr) const;
  // Such a count, with every byte that a peer can have received by now.
  static std::size_t counted(const std::atomic<std::size_t>& count);
  void request(const std::string& target, const Headers& headers = {},
               const std::string& method = "GET") const;

  Message read_head();
  // Reads until the body ends or has at least `at_least` bytes. May be called again for more.
  void read_body(Message& message, std::size_t at_least = SIZE_MAX);
  Message read_response();
  // Whether the peer closes with nothing more to say.
  bool ends();

 private:
  bool fill();
  std::optional<std::string> read_line();
  bool take(std::string& out, std::size_t& left, std::size_t at_least);

  int fd_;
  std::string buffer_;
  std::size_t chunk_left_ = 0;
  bool was_reset_ = false;
};
