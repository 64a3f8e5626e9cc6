#include "net/tls/channel.h"

#include "core/base/units.h"

namespace ringcast::net {
namespace {

// What one write takes. It stays in the processor's cache from the cipher to the kernel. The last record
// is for heads and framing, which would otherwise take a write of their own.
constexpr std::size_t kBatchBytes = 256 * kKiB + kTlsRecordBytes;
// A peer that asks for answers, as to key updates, and reads none, is cut off here.
constexpr std::size_t kMaxUnsentBytes = 2 * kBatchBytes;

}  // namespace

Task<IoResult> Channel::read_raw(std::span<char> buffer) {
  if (early_.empty()) co_return co_await socket_.read(buffer, read_deadline_);
  const std::size_t bytes = early_.copy(buffer.data(), buffer.size());
  early_ = early_.substr(bytes);
  co_return IoResult{bytes};
}

Task<Error> Channel::feed_tls() {
  const IoResult read = co_await read_raw(tls_->room());
  tls_->received(read.bytes);
  co_return read.ok() && read.bytes == 0 ? Error::closed : read.error;
}

Task<Error> Channel::start_tls(std::unique_ptr<TlsSession> session, Instant deadline) {
  tls_ = std::move(session);
  read_deadline_ = deadline;
  for (;;) {
    const Error outcome = tls_->shake_hands();
    Error error = send_records();
    if (error == Error::would_block) error = co_await writable(std::chrono::ceil<Duration>(deadline - now()));
    if (outcome != Error::would_block) co_return outcome != Error::none ? outcome : error;
    if (error == Error::none) error = co_await feed_tls();
    if (error != Error::none) co_return error;
  }
}

Task<IoResult> Channel::read(std::span<char> buffer, Instant deadline) {
  if (!tls_ && early_.empty()) co_return co_await socket_.read(buffer, deadline);
  read_deadline_ = deadline;
  if (!tls_) co_return co_await read_raw(buffer);
  for (;;) {
    const IoResult plain = tls_->decrypt(buffer);
    send_records();
    if (tls_->unsent.size() > kMaxUnsentBytes) co_return IoResult{0, Error::tls_protocol};
    if (plain.error != Error::would_block) co_return plain;
    const Error error = co_await feed_tls();
    if (error != Error::none) co_return IoResult{0, error};
  }
}

void Channel::set_read_deadline(Instant deadline) {
  read_deadline_ = deadline;
  socket_.set_read_deadline(deadline);
}

std::size_t Channel::room_for(std::size_t wanted) {
  wanted = std::min(wanted, kBatchBytes);
  if (wanted > std::max(room_, kTlsRecordBytes)) room_ = socket_.free_bytes();
  return std::min(wanted, std::max(room_ / kTlsRecordBytes, std::size_t{1}) * kTlsRecordBytes);
}

IoResult Channel::write_raw(std::span<const std::string_view> pieces, bool more) {
  IoResult sent = socket_.write_some(pieces, more);
  if (sent.ok() && sent.bytes < total_size(pieces)) sent.error = Error::would_block;
  room_ = sent.ok() ? room_ - std::min(room_, sent.bytes) : 0;
  return sent;
}

Error Channel::send_records() {
  if (tls_->unsent.empty()) return Error::none;
  const std::string_view records = tls_->unsent;
  const IoResult sent = write_raw({&records, 1}, /*more=*/false);
  std::string(records.substr(sent.bytes)).swap(tls_->unsent);
  return sent.error;
}

IoResult Channel::write_some(std::span<const std::string_view> pieces, bool more) {
  if (!tls_) return write_raw(pieces, more);
  thread_local std::string batch;
  IoResult result{0, send_records()};
  for (const std::size_t total = total_size(pieces); result.ok() && result.bytes < total;) {
    const std::size_t bytes = room_for(total - result.bytes);
    batch.clear();
    if (!tls_->encrypt(pieces, result.bytes, bytes, batch)) return {result.bytes, Error::tls_protocol};
    result.bytes += bytes;
    const std::string_view records = batch;
    const IoResult sent = write_raw({&records, 1}, more || result.bytes < total);
    tls_->unsent += records.substr(sent.bytes);
    result.error = sent.error;
  }
  return result;
}

Task<Error> Channel::writable(Duration timeout) {
  Error error = Error::would_block;
  while (error == Error::would_block) {
    error = co_await socket_.writable(timeout);
    if (error == Error::none && tls_) error = send_records();
  }
  co_return error;
}

Task<Error> Channel::write(std::string_view bytes, Duration timeout) {
  Error error = Error::none;
  while (!bytes.empty() && error == Error::none) {
    const IoResult sent = write_some({&bytes, 1});
    bytes.remove_prefix(sent.bytes);
    error = sent.error;
    if (error == Error::would_block) error = co_await writable(timeout);
  }
  co_return error;
}

void Channel::shut_down_writing() {
  if (tls_) {
    tls_->close();
    send_records();
  }
  socket_.shut_down_writing();
}

}  // namespace ringcast::net
