// Reads HTTP/1.1 messages from a channel, one after another, with Beast's parser.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/http/fields.h"
#include "net/tls/channel.h"

namespace ringcast::net {

inline constexpr std::size_t kMaxFields = 256;

// Why a message can't be read, with the status that a server answers it with.
struct Rejection {
  unsigned status = 0;
  std::string_view why;
};

// Its views stay valid until the reader's next().
struct Head {
  std::string_view method;
  std::string_view target;
  unsigned status = 0;
  std::string_view reason;
  bool http11 = true;
  bool keep_alive = false;
  std::optional<std::uint64_t> content_length;
  std::vector<http::Field> fields;
};

class MessageReader {
 public:
  enum class Role : std::uint8_t { requests, responses };
  enum class Parsed : std::uint8_t { complete, need_more, rejected };
  class Parser;

  MessageReader(Channel& channel, Role role, std::size_t head_limit);
  ~MessageReader();

  // Lets go of the last message, whose body must have been read.
  void next();
  // Until parse_head() has enough, read from the socket into room() and pass the count to received().
  Parsed parse_head(bool answers_head = false);
  std::span<char> room();
  void received(std::size_t bytes) { end_ += bytes; }
  [[nodiscard]] std::size_t buffered() const { return end_ - begin_ + spill_.size(); }

  // All that has come of the first message.
  [[nodiscard]] std::string_view opening() const { return {buffer_.data(), end_}; }

  Head& head() { return head_; }
  [[nodiscard]] const Rejection& rejection() const { return rejection_; }

  // Gives at least one byte, unless the body ends or fails. Bytes go straight from the socket to `buffer`.
  Task<IoResult> read_body(std::span<char> buffer, Duration timeout);
  [[nodiscard]] bool body_done() const { return framing_ == Framing::done; }
  [[nodiscard]] bool ends_with_close() const { return framing_ == Framing::until_close; }
  // Makes the body all that comes until the close.
  void read_until_close();

 private:
  enum class Framing : std::uint8_t { done, length, chunked, until_close };

  Parsed reject(unsigned status, std::string_view why);
  Parsed choose_framing(bool answers_head);
  [[nodiscard]] std::string_view unread() const { return {buffer_.data() + begin_, end_ - begin_}; }
  Task<IoResult> read_chunks(std::span<char> buffer, Duration timeout);

  Channel& channel_;
  const Role role_;
  const std::size_t head_limit_;
  std::unique_ptr<Parser> parser_;
  Head head_;
  Rejection rejection_;

  std::vector<char>
      buffer_;  // Not written between a complete head and next(), since the head points into it.
  std::size_t begin_ = 0;
  std::size_t end_ = 0;
  std::size_t searched_ = 0;  // Bytes after begin_ that hold no end of the head.
  std::string spill_;         // Undecoded bytes of a chunked body, and whatever came after it.
  Framing framing_ = Framing::done;
  std::uint64_t body_left_ = 0;
};

}  // namespace ringcast::net
