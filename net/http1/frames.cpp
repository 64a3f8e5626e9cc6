#include "net/http1/frames.h"

#include "core/base/hash.h"
#include "core/base/packing.h"

namespace ringcast::net {
namespace {

constexpr std::size_t kFrameHeaderBytes = 12;
constexpr std::uint64_t kLeastBytesPerMillisecond = 500;

}  // namespace

std::string frame_header(std::span<const std::string_view> pieces, std::uint64_t seed) {
  std::size_t bytes = 0;
  for (const std::string_view piece : pieces) bytes += piece.size();
  return pack(static_cast<std::uint32_t>(bytes), hash_pieces(pieces, seed));
}

// Short only where the body ends.
Task<IoResult> CheckedBody::fill(std::span<char> buffer, Duration timeout) {
  IoResult filled;
  while (filled.bytes < buffer.size() && !reader_.body_done() && filled.ok()) {
    if (terms_.patience) {
      const Duration earned((offset_ + filled.bytes) / kLeastBytesPerMillisecond);
      const auto left = std::chrono::floor<Duration>(*terms_.patience + earned - waited_);
      if (left <= Duration::zero()) co_return IoResult{0, Error::timeout};
      timeout = std::min(*terms_.patience, left);
    }
    const Instant start = now();
    const IoResult read = co_await reader_.read_body(buffer.subspan(filled.bytes), timeout);
    waited_ += now() - start;
    filled = {filled.bytes + read.bytes, read.error};
  }
  co_return filled;
}

Task<Error> CheckedBody::take_frame(Duration timeout) {
  std::array<char, kFrameHeaderBytes> header{};
  std::uint32_t length = kMaxFrameBytes;
  if (terms_.seed) {
    const IoResult read = co_await fill(header, timeout);
    if (!read.ok() || read.bytes == 0) co_return read.error;
    Unpacker({header.data(), header.size()})(length);
    if (read.bytes < header.size() || length == 0 || length > kMaxFrameBytes) co_return Error::malformed;
  }
  const std::size_t start = checked_.size();
  checked_.resize(start + length);
  const IoResult read = co_await fill(std::span(checked_).subspan(start), timeout);
  const std::string_view bytes = std::string_view(checked_).substr(start, read.bytes);
  const bool is_sound =
      read.ok() &&
      (!terms_.seed || std::ranges::equal(frame_header({&bytes, 1}, *terms_.seed + offset_), header));
  checked_.resize(start + (is_sound ? read.bytes : 0));
  offset_ += read.bytes;
  co_return read.ok() && !is_sound ? Error::malformed : read.error;
}

Task<IoResult> CheckedBody::read(std::span<char> buffer, Duration timeout) {
  if (unread().empty()) {
    checked_.clear();
    given_ = 0;
    const Error error = co_await take_frame(timeout);
    if (error != Error::none) co_return IoResult{0, error};
  }
  const std::size_t bytes = unread().copy(buffer.data(), buffer.size());
  given_ += bytes;
  co_return IoResult{bytes};
}

Task<Error> CheckedBody::take_whole(std::size_t limit, Duration timeout) {
  Error error = Error::none;
  while (error == Error::none && !reader_.body_done()) {
    error = co_await take_frame(timeout);
    if (checked_.size() > limit) error = Error::exhausted;
  }
  co_return error;
}

}  // namespace ringcast::net
