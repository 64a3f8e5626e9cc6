// Bodies from a server that is trusted less than an origin: checked before use, and not allowed to dawdle.
#pragma once

#include <optional>
#include <string>

#include "core/base/units.h"
#include "net/http1/message_reader.h"

namespace ringcast::net {

inline constexpr std::size_t kMaxFrameBytes = 256 * kKiB;

// A frame is its length (4 bytes), a checksum (8), and then its bytes. The checksum's seed is the body's,
// plus the number of bytes in earlier frames.
std::string frame_header(std::span<const std::string_view> pieces, std::uint64_t seed);

class CheckedBody {
 public:
  struct Terms {
    std::optional<std::uint64_t> seed;  // Nothing if the body isn't in frames.
    // How long it may keep its reader waiting, beyond a second for each half a megabyte.
    std::optional<Duration> patience;
  };

  CheckedBody(MessageReader& reader, Terms terms) : reader_(reader), terms_(terms) {}

  // As MessageReader's. A frame that fails its check is Error::malformed, and none of it is given.
  Task<IoResult> read(std::span<char> buffer, Duration timeout);
  [[nodiscard]] bool done() const { return given_ == checked_.size() && reader_.body_done(); }
  // Takes in all the rest now, so that reading it can't fail.
  Task<Error> take_whole(std::size_t limit, Duration timeout);
  [[nodiscard]] std::string_view unread() const { return std::string_view(checked_).substr(given_); }
  [[nodiscard]] bool is_timed() const { return terms_.patience.has_value(); }
  void discard() { given_ = checked_.size(); }

 private:
  Task<IoResult> fill(std::span<char> buffer, Duration timeout);
  Task<Error> take_frame(Duration timeout);

  MessageReader& reader_;
  const Terms terms_;
  std::string checked_;
  std::size_t given_ = 0;
  std::uint64_t offset_ = 0;
  std::chrono::nanoseconds waited_{};
};

}  // namespace ringcast::net
