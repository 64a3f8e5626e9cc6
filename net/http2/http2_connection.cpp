#include "net/http2/http2_connection.h"

#include <nghttp2/nghttp2.h>

#include <boost/container/small_vector.hpp>

#include "core/base/units.h"

namespace ringcast::net {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t kHttp2ReadBytes = 2 * kKiB;
constexpr std::size_t kUploadReadBytes = 32 * kKiB;
constexpr std::size_t kHttp2FrameHeadBytes = 9;
// The most that a connection holds of request bodies.
constexpr std::int32_t kUploadWindowBytes = 256 * kKiB;
// A player resets a few streams with each seek. This allows 50 a second, and 500 at once.
constexpr Duration kResetCost = 20ms;
constexpr Duration kResetCredit = 10s;
constexpr std::size_t kMaxQueuedFrames = 4096;

// The frames of one write. Nothing waits between making and sending them, so a thread needs only one.
thread_local FrameBatch frame_batch;

std::string_view as_text(const std::uint8_t* bytes, std::size_t size) {
  return {reinterpret_cast<const char*>(bytes), size};
}

std::uint8_t* as_octets(std::string_view text) {
  return reinterpret_cast<std::uint8_t*>(const_cast<char*>(text.data()));
}

bool is_request_head(const nghttp2_frame& frame) {
  return frame.hd.type == NGHTTP2_HEADERS && frame.headers.cat == NGHTTP2_HCAT_REQUEST;
}

}  // namespace

// None of these resumes a task or sends, since nghttp2 may not be entered from within itself.
struct Http2Connection::Callbacks {
  static Http2Connection& of(void* self) { return *static_cast<Http2Connection*>(self); }

  // A task outlives the reset of its stream, so nghttp2's own count doesn't bound them.
  static int begin_head(nghttp2_session* session, const nghttp2_frame* frame, void* self) {
    Http2Connection& connection = of(self);
    const std::int32_t id = frame->hd.stream_id;
    connection.decoded_bytes_ = 0;
    if (!is_request_head(*frame)) return 0;
    connection.unfinished_head_ = {id, now() + connection.context_.limits.head_timeout};
    if (connection.streams_.size() >= 2 * std::size_t{connection.context_.limits.streams}) {
      connection.count_reset();
      return nghttp2_submit_rst_stream(session, NGHTTP2_FLAG_NONE, id, NGHTTP2_REFUSED_STREAM);
    }
    connection.streams_[id] =
        std::make_unique<Http2Stream>(connection.context_, connection.link_, connection, id);
    return 0;
  }

  static int field(nghttp2_session* /*session*/, const nghttp2_frame* frame, const std::uint8_t* name,
                   std::size_t name_size, const std::uint8_t* value, std::size_t value_size,
                   std::uint8_t /*flags*/, void* self) {
    // One byte can stand for a whole field of HPACK's table.
    of(self).decoded_bytes_ += name_size + value_size;
    if (of(self).decoded_bytes_ > 2 * of(self).context_.limits.head_bytes)
      return NGHTTP2_ERR_CALLBACK_FAILURE;
    Http2Stream* stream = is_request_head(*frame) ? of(self).find(frame->hd.stream_id) : nullptr;
    if (stream != nullptr) stream->add_field(as_text(name, name_size), as_text(value, value_size));
    return 0;
  }

  static int data(nghttp2_session* /*session*/, std::uint8_t /*flags*/, std::int32_t id,
                  const std::uint8_t* bytes, std::size_t size, void* self) {
    Http2Stream* stream = of(self).find(id);
    if (stream != nullptr) stream->add_input(as_text(bytes, size));
    return 0;
  }

  static int frame_received(nghttp2_session* /*session*/, const nghttp2_frame* frame, void* self) {
    of(self).unfinished_head_ = {};  // No other frame may come within a block of fields.
    Http2Stream* stream = of(self).find(frame->hd.stream_id);
    const bool carries_message = frame->hd.type == NGHTTP2_HEADERS || frame->hd.type == NGHTTP2_DATA;
    if (stream == nullptr || !carries_message) return 0;
    if ((frame->hd.flags & NGHTTP2_FLAG_END_STREAM) != 0) stream->end_input();
    if (is_request_head(*frame)) of(self).arrived_.push_back(frame->hd.stream_id);
    return 0;
  }

  // Whoever reset it: a client can make the server do so, with a frame that breaks a rule.
  static int stream_closed(nghttp2_session* /*session*/, std::int32_t id, std::uint32_t /*code*/,
                           void* self) {
    if (of(self).unfinished_head_.id == id) of(self).unfinished_head_ = {};
    Http2Stream* stream = of(self).find(id);
    if (stream == nullptr) return 0;
    if (!stream->has_ended_ || stream->rejection_) of(self).count_reset();
    stream->close();
    if (!stream->is_running_) of(self).streams_.erase(id);
    return 0;
  }

  // A client that is still sending a request which has been answered is told to stop (RFC 9113 section 8.1).
  static int frame_sent(nghttp2_session* session, const nghttp2_frame* frame, void* /*self*/) {
    const bool carries_message = frame->hd.type == NGHTTP2_HEADERS || frame->hd.type == NGHTTP2_DATA;
    if (!carries_message || (frame->hd.flags & NGHTTP2_FLAG_END_STREAM) == 0 ||
        nghttp2_session_get_stream_remote_close(session, frame->hd.stream_id) != 0)
      return 0;
    return nghttp2_submit_rst_stream(session, NGHTTP2_FLAG_NONE, frame->hd.stream_id, NGHTTP2_NO_ERROR);
  }

  static ssize_t send(nghttp2_session* /*session*/, const std::uint8_t* bytes, std::size_t size,
                      int /*flags*/, void* /*self*/) {
    frame_batch.copy(as_text(bytes, size));
    return static_cast<ssize_t>(size);
  }

  static ssize_t size_data(nghttp2_session* /*session*/, std::int32_t id, std::uint8_t* /*buffer*/,
                           std::size_t limit, std::uint32_t* flags, nghttp2_data_source* /*source*/,
                           void* self) {
    const Http2Stream* stream = of(self).find(id);
    if (stream == nullptr) return NGHTTP2_ERR_DEFERRED;
    const std::size_t room = id == of(self).sending_for_ ? of(self).data_room_ : 0;
    const auto [bytes, is_last] = stream->next_frame(std::min(limit, room));
    if (bytes == 0 && !is_last) return NGHTTP2_ERR_DEFERRED;
    *flags |= NGHTTP2_DATA_FLAG_NO_COPY | (is_last ? NGHTTP2_DATA_FLAG_EOF : 0);
    return static_cast<ssize_t>(bytes);
  }

  // This follows size_data() at once, while the stream's offer stands.
  static int send_data(nghttp2_session* /*session*/, nghttp2_frame* frame, const std::uint8_t* head,
                       std::size_t size, nghttp2_data_source* /*source*/, void* self) {
    frame_batch.copy(as_text(head, kHttp2FrameHeadBytes));
    of(self).find(frame->hd.stream_id)->take_frame(size, frame_batch);
    of(self).data_room_ -= size;
    return 0;
  }

  static const nghttp2_session_callbacks* all() {
    nghttp2_session_callbacks* callbacks = nullptr;
    if (nghttp2_session_callbacks_new(&callbacks) != 0) throw std::bad_alloc();
    nghttp2_session_callbacks_set_on_begin_headers_callback(callbacks, begin_head);
    nghttp2_session_callbacks_set_on_header_callback(callbacks, field);
    nghttp2_session_callbacks_set_on_data_chunk_recv_callback(callbacks, data);
    nghttp2_session_callbacks_set_on_frame_recv_callback(callbacks, frame_received);
    nghttp2_session_callbacks_set_on_stream_close_callback(callbacks, stream_closed);
    nghttp2_session_callbacks_set_on_frame_send_callback(callbacks, frame_sent);
    nghttp2_session_callbacks_set_send_callback(callbacks, send);
    nghttp2_session_callbacks_set_send_data_callback(callbacks, send_data);
    return callbacks;
  }

  static const nghttp2_option* options() {
    nghttp2_option* option = nullptr;
    if (nghttp2_option_new(&option) != 0) throw std::bad_alloc();
    nghttp2_option_set_no_auto_window_update(option, 1);
    nghttp2_option_set_no_closed_streams(option, 1);
    nghttp2_option_set_max_send_header_block_length(option, 128 * kKiB);
    return option;
  }
};

Http2Connection::Http2Connection(ServerContext& context, const Link& link, Channel& channel, Service& service,
                                 std::function<void(bool)> on_idle)
    : context_(context),
      link_(link),
      channel_(channel),
      service_(service),
      on_idle_(std::move(on_idle)),
      tasks_ended_(Signal::make(context.loop)) {
  static const nghttp2_session_callbacks* const kCallbacks = Callbacks::all();
  static const nghttp2_option* const kOptions = Callbacks::options();
  if (nghttp2_session_server_new2(&session_, kCallbacks, this, kOptions) != 0) throw std::bad_alloc();
  const auto settings = std::to_array<nghttp2_settings_entry>(
      {{NGHTTP2_SETTINGS_MAX_CONCURRENT_STREAMS, context.limits.streams},
       {NGHTTP2_SETTINGS_MAX_HEADER_LIST_SIZE, static_cast<std::uint32_t>(context.limits.head_bytes)},
       {NGHTTP2_SETTINGS_NO_RFC7540_PRIORITIES, 1}});
  nghttp2_submit_settings(session_, NGHTTP2_FLAG_NONE, settings.data(), settings.size());
  nghttp2_session_set_local_window_size(session_, NGHTTP2_FLAG_NONE, 0, kUploadWindowBytes);
}

Http2Connection::~Http2Connection() { nghttp2_session_del(session_); }

Http2Stream* Http2Connection::find(std::int32_t id) const {
  const auto found = streams_.find(id);
  return found == streams_.end() ? nullptr : found->second.get();
}

bool Http2Connection::is_done() const {
  return is_closed_ || (!is_blocked_ && nghttp2_session_want_read(session_) == 0 &&
                        nghttp2_session_want_write(session_) == 0);
}

// Only requests put off the idle timeout: pings don't.
Instant Http2Connection::read_deadline() const {
  if (is_done()) return now();
  return std::min(unfinished_head_.deadline, is_idle_ ? idle_since_ + context_.limits.idle_timeout : kNever);
}

Task<> Http2Connection::run(std::string opening) {
  receive(opening);
  if (context_.draining) drain();
  std::string buffer = std::move(opening);
  for (IoResult read; !is_done();) {
    const std::size_t size = read.bytes >= kHttp2ReadBytes ? kUploadReadBytes : kHttp2ReadBytes;
    if (size != buffer.size()) std::string(size, '\0').swap(buffer);
    is_reading_ = true;
    read = co_await channel_.read(buffer, read_deadline());
    is_reading_ = false;
    // The writer's timeouts end this wait too.
    if (read.error == Error::timeout && now() < read_deadline()) continue;
    if (read.bytes > 0) {
      receive(std::string_view(buffer).substr(0, read.bytes));
      continue;
    }
    nghttp2_session_terminate_session(session_, NGHTTP2_NO_ERROR);
    send();
    break;
  }
  close();
  while (tasks_ > 0) {
    const Error error = co_await tasks_ended_->wait(kNever);
    if (error == Error::cancelled) co_await context_.loop.yield();
  }
}

void Http2Connection::receive(std::string_view bytes) {
  if (nghttp2_session_mem_recv(session_, as_octets(bytes), bytes.size()) < 0 ||
      nghttp2_session_get_outbound_queue_size(session_) > kMaxQueuedFrames ||
      resets_paid_until_ > now() + kResetCredit)
    return cut_off();
  for (const std::int32_t id : std::exchange(arrived_, {})) {
    if (Http2Stream* stream = is_closed_ ? nullptr : find(id)) spawn(serve(*stream));
  }
  send();
  wake_writers();
}

void Http2Connection::count_reset() { resets_paid_until_ = std::max(resets_paid_until_, now()) + kResetCost; }

void Http2Connection::cut_off() {
  service_.on_event(Event::http2_cut_off);
  nghttp2_session_terminate_session(session_, NGHTTP2_ENHANCE_YOUR_CALM);
  send();
  close();
}

void Http2Connection::drain() {
  nghttp2_submit_goaway(session_, NGHTTP2_FLAG_NONE, nghttp2_session_get_last_proc_stream_id(session_),
                        NGHTTP2_NO_ERROR, nullptr, 0);
  send();
}

Task<> Http2Connection::serve(Http2Stream& stream) {
  stream.is_running_ = true;
  ++tasks_;
  ++requests_;
  note_idleness();
  std::exception_ptr failure;
  try {
    co_await stream.serve(service_);
  } catch (const std::exception&) {
    failure = std::current_exception();
  }
  if (!stream.has_ended_ && !stream.is_closed_)
    nghttp2_submit_rst_stream(session_, NGHTTP2_FLAG_NONE, stream.id_, NGHTTP2_INTERNAL_ERROR);
  streams_.erase(std::int32_t{stream.id_});
  --requests_;
  send();
  end_task();
  if (failure) std::rethrow_exception(failure);
}

// For all that no stream holds, padding and what came for closed streams too. nghttp2 would wait for half the
// connection's window, which stalled streams may be holding.
void Http2Connection::give_credit() {
  std::int32_t owed = nghttp2_session_get_effective_recv_data_length(session_);
  if (owed <= 0) return;
  for (const auto& [id, stream] : streams_) owed -= static_cast<std::int32_t>(stream->input_.size());
  if (owed > 0) nghttp2_submit_window_update(session_, NGHTTP2_FLAG_NONE, 0, owed);
}

void Http2Connection::note_idleness() {
  const bool is_idle = requests_ == 0 && !is_blocked_;
  if (std::exchange(is_idle_, is_idle) == is_idle) return;
  idle_since_ = now();
  on_idle_(is_idle);
}

void Http2Connection::end_task() {
  if (--tasks_ == 0 && is_closed_) tasks_ended_->notify();
}

void Http2Connection::submit_head(const Http2Stream& stream, unsigned status, std::string_view lines) {
  boost::container::small_vector<nghttp2_nv, 32> fields;
  const auto add = [&fields](const http::Field& field) {
    fields.push_back({as_octets(field.name), as_octets(field.value), field.name.size(), field.value.size(),
                      NGHTTP2_NV_FLAG_NONE});
  };
  const std::string digits = concat(status);
  add({":status", digits});
  while (!lines.empty()) add(http::take_field_line(lines));
  if (status < 200) {
    nghttp2_submit_headers(session_, NGHTTP2_FLAG_NONE, stream.id_, nullptr, fields.data(), fields.size(),
                           nullptr);
    return;
  }
  const nghttp2_data_provider body{{}, Callbacks::size_data};
  if (nghttp2_submit_response(session_, stream.id_, fields.data(), fields.size(),
                              stream.has_ended_ ? nullptr : &body) != 0)
    close();
}

void Http2Connection::open_window(std::int32_t id, std::size_t bytes) {
  nghttp2_session_consume_stream(session_, id, bytes);
  send();
}

bool Http2Connection::has_room_for(std::int32_t id) const {
  return !is_blocked_ && nghttp2_session_get_remote_window_size(session_) > 0 &&
         nghttp2_session_get_stream_remote_window_size(session_, id) > 0;
}

void Http2Connection::send_batch(std::size_t data_bytes) {
  if (is_blocked_ || is_closed_) return;
  frame_batch.clear();
  data_room_ = data_bytes;
  give_credit();
  if (nghttp2_session_send(session_) != 0) return close();
  if (frame_batch.empty()) return;
  const std::span<const std::string_view> frames = frame_batch.pieces();
  const IoResult sent = channel_.write_some(frames);
  if (sent.ok()) return;
  if (sent.error != Error::would_block) return close();
  backlog_.reserve(total_size(frames) - sent.bytes);
  for (std::size_t skipped = sent.bytes; const std::string_view piece : frames) {
    backlog_ += piece.substr(std::min(skipped, piece.size()));
    skipped -= std::min(skipped, piece.size());
  }
  is_blocked_ = true;
  ++tasks_;
  context_.loop.post([this] { spawn(send_backlog()); });
}

void Http2Connection::send() {
  send_batch(0);
  note_idleness();
  if (is_reading_) channel_.set_read_deadline(read_deadline());
}

// A batch leaves room for its frames' heads, so that TLS can take it in one write.
void Http2Connection::send_for(Http2Stream& stream, std::size_t bytes) {
  for (std::size_t taken = 1; taken > 0 && !is_blocked_ && !stream.is_closed_;) {
    const std::uint64_t before = stream.framed_bytes_;
    sending_for_ = stream.id_;
    nghttp2_session_resume_data(session_, stream.id_);
    const std::size_t room = channel_.room_for(bytes + kKiB);
    send_batch(room > kTlsRecordBytes ? room - kKiB : room);
    taken = stream.framed_bytes_ - before;
    if (taken > 0) stream.last_turn_ = ++turns_;
    bytes -= taken;
    if (bytes == 0) break;
  }
}

Task<> Http2Connection::send_backlog() {
  const Duration timeout = context_.limits.progress_timeout;
  Error error = Error::closed;
  if (!is_closed_) error = co_await channel_.writable(timeout);
  if (error == Error::none) error = co_await channel_.write(backlog_, timeout);
  std::string().swap(backlog_);
  is_blocked_ = false;
  if (error != Error::none) close();
  send();
  wake_writers();
  end_task();
}

// The one that has waited longest goes first, so that a long response can't starve a short one.
void Http2Connection::wake_writers() {
  boost::container::small_vector<Http2Stream*, 8> ready;
  for (const auto& [id, stream] : streams_) {
    if (stream->is_waiting_ && stream->can_write()) ready.push_back(stream.get());
  }
  std::ranges::sort(ready, {}, &Http2Stream::last_turn_);
  for (const Http2Stream* stream : ready) stream->writer_->notify();
}

void Http2Connection::close() {
  if (std::exchange(is_closed_, true)) return;
  for (const auto& [id, stream] : streams_) stream->close();
  if (is_blocked_ || is_reading_) channel_.socket().cancel();
}

}  // namespace ringcast::net
