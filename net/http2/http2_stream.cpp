#include "net/http2/http2_stream.h"

#include "net/http2/http2_connection.h"

namespace ringcast::net {
namespace {

// What HPACK counts for each field beside its text (RFC 9113 section 6.5.2).
constexpr std::size_t kFieldOverhead = 32;

}  // namespace

Http2Stream::Http2Stream(ServerContext& context, const Link& link, Http2Connection& connection,
                         std::int32_t id)
    : Exchange(context, link), connection_(connection), id_(id) {
  request_.version = "2";
}

void Http2Stream::wake(const SignalPtr& signal) {
  if (signal) signal->notify();
}

// nghttp2 has checked the characters. Cookies come in crumbs (RFC 9113 section 8.2.3).
void Http2Stream::add_field(std::string_view name, std::string_view value) {
  const bool is_cookie = name == "cookie";
  if (!is_cookie && ++field_count_ > kMaxFields) rejection_ = {431, "more than 256 header fields"};
  if (field_lines_.size() + cookies_.size() + name.size() + value.size() + kFieldOverhead >
      context_.limits.head_bytes)
    rejection_ = {name == ":path" ? 414U : 431U, "the header is over the size limit"};
  if (rejection_) return;
  is_cookie ? append(cookies_, cookies_.empty() ? "" : "; ", value)
            : append(field_lines_, name, " ", value, "\n");
}

std::optional<Rejection> Http2Stream::take_head() {
  Head& head = request_head_;
  std::optional<std::string_view> authority;
  std::string_view scheme;
  for (std::string_view lines = field_lines_; !lines.empty();) {
    std::string_view value = take_until(lines, '\n');
    const std::string_view name = take_until(value, ' ');
    if (name == ":method") request_.method = head.method = value;
    if (name == ":path") head.target = value;
    if (name == ":scheme") scheme = value;
    if (name == ":authority") authority = value;
    if (name == "content-length") head.content_length = parse_digits(value);
    if (name == "host" && authority && !iequals(value, *authority))
      return Rejection{400, "Host is not :authority"};
    if (!name.starts_with(':') && (name != "host" || !authority)) head.fields.push_back({name, value});
  }
  if (rejection_) return rejection_;
  if (head.method != "CONNECT" && !head.target.starts_with('/') && head.target != "*")
    return Rejection{400, ":path is not a path"};
  if (authority) head.fields.push_back({"host", *authority});
  if (!cookies_.empty()) head.fields.push_back({"cookie", cookies_});
  if (head.method == "CONNECT") head.target = authority.value_or("");
  request_.scheme = scheme;
  return take_request(head, !body_done() && head.content_length != 0);
}

Task<> Http2Stream::serve(Service& service) {
  arrived_ = now();
  if (const auto rejection = take_head()) {
    service.reject(*this, *rejection);
  } else {
    co_await service.handle(*this);
  }
  if (finished_) co_await flush();
}

void Http2Stream::add_input(std::string_view bytes) {
  input_ += bytes;
  wake(reader_);
}

void Http2Stream::end_input() {
  has_all_input_ = true;
  wake(reader_);
}

void Http2Stream::close() {
  is_closed_ = true;
  wake(reader_);
  wake(writer_);
}

// The client's window opens only as its bytes are read, which bounds those that wait.
Task<IoResult> Http2Stream::read_body(std::span<char> buffer) {
  if (std::exchange(expects_continue_, false)) send_interim({100, {}, {}, {}});
  const Instant deadline = now() + context_.limits.progress_timeout;
  if (!reader_) reader_ = Signal::make(context_.loop);
  while (input_.empty() && !has_all_input_) {
    if (is_closed_) co_return IoResult{0, Error::closed};
    const Error error = wants_input_ ? co_await reader_->wait(deadline) : Error::timeout;
    if (error != Error::none) co_return IoResult{0, error};
  }
  const std::size_t bytes = input_.copy(buffer.data(), buffer.size());
  input_.erase(0, bytes);
  connection_.open_window(id_, bytes);
  co_return IoResult{bytes};
}

void Http2Stream::stop_reading() {
  wants_input_ = false;
  wake(reader_);
}

void Http2Stream::send_interim(const http::Response& response) {
  if (status_ != 0 || is_closed_ || (response.status != 100 && !can_write())) return;
  connection_.submit_head(*this, response.status, http::Fields(response.fields).lines());
  connection_.send();
}

void Http2Stream::end_head(std::optional<std::uint64_t> length) {
  frame_body(length);
  has_ended_ = length_ == 0;
  if (!is_closed_) connection_.submit_head(*this, status_, head_);
}

void Http2Stream::queue(std::string_view bytes) {
  if (!wants_body_) return;
  queued_ += bytes;
  body_bytes_ += bytes.size();
}

std::pair<std::size_t, bool> Http2Stream::next_frame(std::size_t limit) const {
  const std::size_t ready = queued_.size() + total_size(offered_);
  const std::size_t bytes = std::min(ready, limit);
  return {bytes, length_ ? framed_bytes_ + bytes == *length_ : finished_ && bytes == ready};
}

void Http2Stream::take_frame(std::size_t bytes, FrameBatch& out) {
  has_ended_ = next_frame(bytes).second;
  framed_bytes_ += bytes;
  const std::size_t own_bytes = std::min(bytes, queued_.size());
  out.copy(std::string_view(queued_).substr(0, own_bytes));
  queued_.erase(0, own_bytes);
  for (bytes -= own_bytes; bytes > 0;) {
    const std::string_view part = offered_.front().substr(0, bytes);
    out.borrow(part);
    bytes -= part.size();
    body_bytes_ += part.size();
    offered_.front().remove_prefix(part.size());
    if (offered_.front().empty()) offered_ = offered_.subspan(1);
  }
}

bool Http2Stream::can_write() const { return !is_closed_ && connection_.has_room_for(id_); }

IoResult Http2Stream::write_some(std::span<std::string_view> pieces, WriteOptions /*options*/) {
  std::array<std::string_view, kMaxPieces> copies;
  offered_ = {copies.begin(), std::ranges::copy(pieces, copies.begin()).out};
  const std::uint64_t before = body_bytes_;
  if (!is_closed_) connection_.send_for(*this, queued_.size() + total_size(pieces));
  const bool is_taken = queued_.empty() && total_size(offered_) == 0 && (has_ended_ || !finished_);
  offered_ = {};
  // What there is room for and isn't taken never will be: nghttp2 has dropped the head, or is ending the
  // connection.
  const Error shortfall = is_closed_ || can_write() ? Error::closed : Error::would_block;
  return {body_bytes_ - before, is_taken ? Error::none : shortfall};
}

// While the socket is what holds it up, the connection has the timeout.
Task<Error> Http2Stream::writable() {
  if (!writer_) writer_ = Signal::make(context_.loop);
  const Duration timeout = context_.limits.progress_timeout;
  Error error = Error::none;
  is_waiting_ = true;
  for (Instant deadline = now() + timeout; error == Error::none && !is_closed_ && !can_write();) {
    error = co_await writer_->wait(deadline);
    if (error != Error::timeout || !connection_.is_blocked()) continue;
    error = Error::none;
    deadline = now() + timeout;
  }
  is_waiting_ = false;
  co_return is_closed_ ? Error::closed : error;
}

Task<Error> Http2Stream::flush() {
  for (;;) {
    Error error = write_some({}, {}).error;
    if (error != Error::would_block) co_return error;
    error = co_await writable();
    if (error != Error::none) co_return error;
  }
}

}  // namespace ringcast::net
