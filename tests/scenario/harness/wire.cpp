#include "scenario/harness/wire.h"

#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <strings.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <memory>
#include <mutex>
#include <sstream>
#include <system_error>

namespace {

bool same_name(std::string_view a, std::string_view b) {
  return std::ranges::equal(a, b, [](unsigned char x, unsigned char y) { return tolower(x) == tolower(y); });
}

}  // namespace

std::string Message::operator[](std::string_view name) const {
  std::string joined;
  for (const auto& [key, value] : headers) {
    if (same_name(key, name)) joined += (joined.empty() ? "" : ", ") + value;
  }
  return joined;
}

bool Message::has(std::string_view name) const {
  return std::ranges::any_of(headers, [name](const auto& header) { return same_name(header.first, name); });
}

std::string header_lines(const Headers& headers) {
  std::string lines;
  for (const auto& [name, value] : headers) lines.append(name).append(": ").append(value).append("\r\n");
  return lines;
}

Wire::Wire(int fd) : fd_(fd) {
  const timeval limit{60, 0};
  const int on = 1;
  setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof limit);
  setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
}

Wire Wire::connect(std::uint16_t port, int receive_buffer, const std::string& ip) {
  const addrinfo hints{.ai_flags = AI_NUMERICHOST, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (getaddrinfo(ip.c_str(), std::to_string(port).c_str(), &hints, &found) != 0)
    throw std::invalid_argument(ip);
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> address(found, freeaddrinfo);
  Wire wire(socket(address->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0));
  if (receive_buffer > 0) setsockopt(wire.fd_, SOL_SOCKET, SO_RCVBUF, &receive_buffer, sizeof receive_buffer);
  if (::connect(wire.fd_, address->ai_addr, address->ai_addrlen) != 0) {
    throw std::system_error(errno, std::generic_category(), "connect");
  }
  return wire;
}

Wire::~Wire() {
  if (fd_ >= 0) close(fd_);
}

namespace {

constexpr int kStallMilliseconds = 60'000;
std::mutex counting;  // Held from a write until it is counted.

}  // namespace

std::size_t Wire::counted(const std::atomic<std::size_t>& count) {
  const std::lock_guard lock(counting);
  return count;
}

bool Wire::send(std::string_view bytes, std::atomic<std::size_t>* count) const {
  while (!bytes.empty()) {
    std::unique_lock lock(counting);
    const ssize_t sent = ::send(fd_, bytes.data(), bytes.size(), MSG_NOSIGNAL | MSG_DONTWAIT);
    if (sent < 0 && errno != EAGAIN) return false;
    if (sent > 0 && count != nullptr) *count += sent;
    lock.unlock();
    bytes.remove_prefix(std::max<ssize_t>(sent, 0));
    pollfd room{fd_, POLLOUT, 0};
    if (sent < 0 && poll(&room, 1, kStallMilliseconds) == 0) throw std::runtime_error("a write stalled");
  }
  return true;
}

void Wire::request(const std::string& target, const Headers& headers, const std::string& method) const {
  const std::string host = Message{.headers = headers}.has("Host") ? "" : "Host: video.test\r\n";
  send(method + " " + target + " HTTP/1.1\r\n" + host + header_lines(headers) + "\r\n");
}

bool Wire::fill() {
  std::array<char, 65536> bytes;
  const ssize_t count = recv(fd_, bytes.data(), bytes.size(), 0);
  if (count < 0 && errno == EAGAIN) throw std::runtime_error("a read stalled");
  was_reset_ = was_reset_ || count < 0;
  if (count > 0) buffer_.append(bytes.data(), count);
  return count > 0;
}

std::optional<std::string> Wire::read_line() {
  while (buffer_.find("\r\n") == std::string::npos) {
    if (!fill()) return std::nullopt;
  }
  std::string line = buffer_.substr(0, buffer_.find("\r\n"));
  buffer_.erase(0, line.size() + 2);
  return line;
}

Message Wire::read_head() {
  Message message;
  message.first_line = read_line().value_or("");
  for (auto line = read_line(); line != ""; line = read_line()) {
    if (!line) return {};
    const std::size_t colon = line->find(':');
    message.headers.emplace_back(line->substr(0, colon), line->substr(std::min(colon + 2, line->size())));
  }
  std::istringstream words(message.first_line);
  words >> message.method >> message.target;
  if (message.method.starts_with("HTTP/")) message.status = std::stoi(message.target);
  return message;
}

bool Wire::take(std::string& out, std::size_t& left, std::size_t at_least) {
  while (left > 0 && out.size() < at_least && (!buffer_.empty() || fill())) {
    const std::size_t count = std::min(left, buffer_.size());
    out.append(buffer_, 0, count);
    buffer_.erase(0, count);
    left -= count;
  }
  return left == 0;
}

void Wire::read_body(Message& message, std::size_t at_least) {
  if (message.first_line.empty() || message.complete) return;
  const bool chunked = message.has("Transfer-Encoding");
  const bool has_length = message.has("Content-Length");
  if (message.status == 204 || message.status == 304 || (message.status == 0 && !chunked && !has_length)) {
    message.complete = true;
  } else if (!chunked) {
    std::size_t left = has_length ? std::stoull(message["Content-Length"]) - message.body.size() : SIZE_MAX;
    message.complete =
        take(message.body, left, at_least) || (!has_length && message.body.size() < at_least && !was_reset_);
  }
  while (chunked && !message.complete && take(message.body, chunk_left_, at_least) &&
         message.body.size() < at_least) {
    auto line = read_line();
    if (line == "") line = read_line();
    if (!line) return;
    chunk_left_ = std::stoull(*line, nullptr, 16);
    if (chunk_left_ == 0) {
      message.complete = read_line() == "";
      return;
    }
  }
}

Message Wire::read_response() {
  Message message = read_head();
  read_body(message);
  return message;
}

bool Wire::ends() { return buffer_.empty() && !fill(); }
