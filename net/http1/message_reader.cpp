#include "net/http1/message_reader.h"

#include <boost/beast/http/basic_parser.hpp>
#include <cstring>
#include <forward_list>

#include "core/base/text.h"
#include "core/base/units.h"
#include "core/http/message.h"

namespace ringcast::net {

namespace beast = boost::beast;

class MessageReader::Parser {
 public:
  struct Decoded {
    std::size_t consumed = 0;
    IoResult result;
    bool done = false;
  };

  virtual ~Parser() = default;
  // `text` is exactly one head.
  virtual std::optional<Rejection> parse_head(std::string_view text, Head& head) = 0;
  // `output` may be where `input` is: decoding only moves bytes towards the front.
  virtual Decoded decode_chunks(std::string_view input, std::span<char> output) = 0;
};

namespace {

constexpr std::size_t kUsualBufferBytes = 2 * kKiB;
constexpr std::size_t kSpillReadBytes = 4 * kKiB;
constexpr std::size_t kMaxChunkHeaderBytes = 16 * kKiB;  // With its extensions, or the trailers.

template <bool IsRequest>
class OneMessage final : public beast::http::basic_parser<IsRequest> {
 public:
  OneMessage(std::string_view text, Head& head) : text_(text), head_(head) {
    this->header_limit(static_cast<std::uint32_t>(text.size() + 1));
    this->body_limit(boost::none);
  }

  std::span<char> output;
  std::optional<Rejection> rejection;

 private:
  using Text = beast::string_view;
  using Code = beast::error_code;

  void on_request_impl(beast::http::verb /*verb*/, Text method, Text target, int version,
                       Code& /*code*/) override {
    head_.method = method;
    head_.target = target;
    head_.http11 = version >= 11;
  }
  void on_response_impl(int status, Text reason, int version, Code& /*code*/) override {
    head_.status = static_cast<unsigned>(status);
    head_.reason = reason;
    head_.http11 = version >= 11;
  }
  void on_field_impl(beast::http::field /*field*/, Text name, Text value, Code& /*code*/) override {
    if (this->is_header_done()) return;  // A trailer.
    if (head_.fields.size() == kMaxFields) {
      rejection = {431, "more than 256 header fields"};
      return;
    }
    // Beast unfolds a value that spans lines into a buffer of its own (RFC 9112 section 5.2).
    const std::less<> before;
    if (!value.empty() && (before(value.data(), text_.data()) || before(&text_.back(), value.data()))) {
      if (IsRequest) rejection = {400, "a header field is folded over several lines"};
      value = unfolded_.emplace_front(value);
    }
    head_.fields.push_back({name, value.empty() ? "" : std::string_view(value)});
  }
  std::size_t on_chunk_body_impl(std::uint64_t /*left*/, Text body, Code& code) override {
    const std::size_t count = std::min(body.size(), output.size());
    std::memmove(output.data(), body.data(), count);
    output = output.subspan(count);
    if (count < body.size()) code = beast::http::error::need_buffer;
    return count;
  }
  // A body that isn't chunked bypasses the parser.
  std::size_t on_body_impl(Text body, Code& /*code*/) override { return body.size(); }
  void on_header_impl(Code& /*code*/) override {}
  void on_body_init_impl(const boost::optional<std::uint64_t>& /*length*/, Code& /*code*/) override {}
  void on_chunk_header_impl(std::uint64_t /*size*/, Text /*extensions*/, Code& /*code*/) override {}
  void on_finish_impl(Code& /*code*/) override {}

  std::string_view text_;
  Head& head_;
  std::forward_list<std::string> unfolded_;
};

Rejection rejection_for(beast::error_code code) {
  using beast::http::error;
  if (code == error::bad_content_length || code == error::multiple_content_length) {
    return {400, "Content-Length is invalid or in conflict with other framing"};
  }
  if (code == error::bad_transfer_encoding)
    return {400, "Transfer-Encoding is in conflict with other framing"};
  if (code == error::bad_version) return {400, "the first line is not HTTP/1.0 or HTTP/1.1"};
  if (code == error::bad_method || code == error::bad_target) return {400, "the request line is malformed"};
  return {400, "a header line is malformed"};
}

template <bool IsRequest>
class BeastParser final : public MessageReader::Parser {
 public:
  std::optional<Rejection> parse_head(std::string_view text, Head& head) override {
    auto& message = message_.emplace(text, head);
    beast::error_code code;
    const std::size_t used = message.put(boost::asio::const_buffer(text.data(), text.size()), code);
    if (code || used != text.size()) return rejection_for(code);
    head.keep_alive = message.keep_alive();
    if (const auto length = message.content_length()) head.content_length = *length;
    message.eager(true);
    return message.rejection;
  }

  Decoded decode_chunks(std::string_view input, std::span<char> output) override {
    auto& message = *message_;  // NOLINT(bugprone-unchecked-optional-access): a body follows its head.
    message.output = output;
    beast::error_code code;
    const std::size_t consumed = message.put(boost::asio::const_buffer(input.data(), input.size()), code);
    const bool bad = code && code != beast::http::error::need_more && code != beast::http::error::need_buffer;
    return {consumed,
            {output.size() - message.output.size(), bad ? Error::malformed : Error::none},
            message.is_done()};
  }

 private:
  std::optional<OneMessage<IsRequest>> message_;
};

struct FramingFields {
  unsigned lengths = 0;
  unsigned codings = 0;
  std::string_view last_coding;
};

FramingFields count_framing_fields(http::FieldSpan fields) {
  FramingFields found;
  for (const auto& [name, value] : fields) {
    if (iequals(name, "Content-Length")) found.lengths += value.find(',') == std::string_view::npos ? 1 : 2;
    if (iequals(name, "Transfer-Encoding")) {
      ++found.codings;
      found.last_coding = value;
    }
  }
  return found;
}

}  // namespace

MessageReader::MessageReader(Channel& channel, Role role, std::size_t head_limit)
    : channel_(channel), role_(role), head_limit_(head_limit), buffer_(kUsualBufferBytes) {
  if (role == Role::requests) {
    parser_ = std::make_unique<BeastParser<true>>();
  } else {
    parser_ = std::make_unique<BeastParser<false>>();
  }
}

MessageReader::~MessageReader() = default;

void MessageReader::next() {
  std::vector<http::Field> fields = std::move(head_.fields);
  fields.clear();
  head_ = {};
  head_.fields = std::move(fields);
  searched_ = 0;
  if (begin_ != end_) return;
  begin_ = 0;
  end_ = spill_.size();
  if (end_ == 0 && buffer_.size() == kUsualBufferBytes) return;
  buffer_ = std::vector<char>(std::max(end_, kUsualBufferBytes));
  std::ranges::copy(std::exchange(spill_, {}), buffer_.begin());
}

std::span<char> MessageReader::room() {
  if (begin_ > 0) {
    std::memmove(buffer_.data(), buffer_.data() + begin_, end_ - begin_);
    end_ -= std::exchange(begin_, 0);
  }
  if (end_ == buffer_.size()) buffer_.resize(std::min(2 * end_, head_limit_));
  return std::span(buffer_).subspan(end_);
}

MessageReader::Parsed MessageReader::reject(unsigned status, std::string_view why) {
  rejection_ = {status, why};
  return Parsed::rejected;
}

MessageReader::Parsed MessageReader::parse_head(bool answers_head) {
  while (unread().starts_with("\r\n")) {  // RFC 9112 section 2.2.
    begin_ += 2;
    searched_ = 0;
  }
  const std::string_view text = unread().substr(0, head_limit_);
  // Beast is given whole heads only, so that the views it hands out point into one unmoving buffer.
  for (std::size_t at = text.find('\n', searched_); at != std::string_view::npos;
       at = text.find('\n', at + 1)) {
    if (at == 0 || text[at - 1] != '\r') return reject(400, "a line ends in LF without CR");
    if (at < 2 || text[at - 2] != '\n') continue;
    begin_ += at + 1;
    const auto rejection = parser_->parse_head(text.substr(0, at + 1), head_);
    return rejection ? reject(rejection->status, rejection->why) : choose_framing(answers_head);
  }
  searched_ = text.size();
  if (!text.empty() && (text[0] <= ' ' || text[0] > '~') && text != "\r")
    return reject(400, "this is not HTTP");
  if (text.size() < head_limit_) return Parsed::need_more;
  if (text.find('\n') == std::string_view::npos)
    return reject(414, "the request line is over the size limit");
  return reject(431, "the header is over the size limit");
}

// Stricter than Beast, which ignores a transfer coding that it doesn't know (RFC 9112 section 6).
MessageReader::Parsed MessageReader::choose_framing(bool answers_head) {
  const auto [lengths, codings, coding] = count_framing_fields(head_.fields);
  const bool is_request = role_ == Role::requests;
  if (is_request && lengths > 1) return reject(400, "more than one Content-Length");
  if (head_.content_length >= kLargestNumber) return reject(400, "Content-Length is too large");
  const bool has_no_body = !is_request && (answers_head || !http::may_have_body(head_.status));
  if (codings > 0 && !has_no_body) {
    if (lengths > 0) return reject(400, "both Content-Length and Transfer-Encoding");
    if (!head_.http11) return reject(400, "Transfer-Encoding in HTTP/1.0");
    if (!iends_with(coding, "chunked")) return reject(400, "the last transfer coding is not chunked");
    if (codings > 1 || !iequals(coding, "chunked")) return reject(501, "chunked is the only transfer coding");
  }

  body_left_ = head_.content_length.value_or(0);
  if (has_no_body) {
    framing_ = Framing::done;
  } else if (codings > 0) {
    framing_ = Framing::chunked;
    spill_ = unread();
    begin_ = end_;
  } else if (head_.content_length || is_request) {
    framing_ = body_left_ > 0 ? Framing::length : Framing::done;
  } else {
    read_until_close();
  }
  return Parsed::complete;
}

void MessageReader::read_until_close() {
  framing_ = Framing::until_close;
  body_left_ = kLargestNumber;
}

Task<IoResult> MessageReader::read_body(std::span<char> buffer, Duration timeout) {
  IoResult result;
  if (framing_ == Framing::done) co_return result;
  if (framing_ == Framing::chunked) co_return co_await read_chunks(buffer, timeout);

  buffer = buffer.first(std::min(buffer.size(), body_left_));
  if (begin_ < end_) {
    result.bytes = unread().copy(buffer.data(), buffer.size());
    begin_ += result.bytes;
  } else {
    result = co_await channel_.read(buffer, now() + timeout);
  }
  body_left_ -= result.bytes;
  const bool stream_ended = result.ok() && result.bytes == 0;
  if (stream_ended && framing_ == Framing::length) result.error = Error::closed;
  if (result.ok() && (stream_ended || body_left_ == 0)) framing_ = Framing::done;
  co_return result;
}

Task<IoResult> MessageReader::read_chunks(std::span<char> buffer, Duration timeout) {
  Parser::Decoded decoded;
  if (!spill_.empty()) {
    decoded = parser_->decode_chunks(spill_, buffer);
    spill_.erase(0, decoded.consumed);
  }
  const Instant deadline = now() + timeout;
  while (decoded.result.ok() && decoded.result.bytes == 0 && !decoded.done) {
    const std::size_t held = spill_.size();
    if (held > kMaxChunkHeaderBytes) co_return IoResult{0, Error::malformed};
    const bool in_place = held == 0 && buffer.size() >= kSpillReadBytes;
    if (!in_place) spill_.resize(held + kSpillReadBytes);
    const std::span<char> target = in_place ? buffer : std::span(spill_).subspan(held);
    const IoResult read = co_await channel_.read(target, deadline);
    if (read.bytes == 0) {
      spill_.resize(held);
      co_return IoResult{0, read.ok() ? Error::closed : read.error};
    }
    const std::string_view input(target.data() - held, held + read.bytes);
    decoded = parser_->decode_chunks(input, buffer);
    spill_ = std::string(input.substr(decoded.consumed));
  }
  if (decoded.done) framing_ = Framing::done;
  co_return decoded.result;
}

}  // namespace ringcast::net
