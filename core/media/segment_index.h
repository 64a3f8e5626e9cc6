// The `sidx` box (ISO/IEC 14496-12 section 8.16.3), by which a player cuts one MP4 file into segments.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "core/http/range.h"

namespace ringcast::media {

class SegmentIndex {
 public:
  // Gives bytes of the file, or nothing if it doesn't have them all at hand.
  using Bytes = std::function<std::optional<std::string>(http::ByteRange)>;

  // Nothing if bytes are lacking. A file that has no such box before its media gets an empty index.
  static std::optional<SegmentIndex> read(const Bytes& bytes, std::uint64_t length);

  // Whether the range lies wholly before the first segment.
  [[nodiscard]] bool is_head(http::ByteRange range) const {
    return !starts_.empty() && range.end <= starts_.front();
  }
  // As many segments again as `last` spans. Nothing unless that ends where one begins.
  [[nodiscard]] std::optional<http::ByteRange> after(http::ByteRange last) const;
  [[nodiscard]] std::size_t heap_bytes() const { return starts_.capacity() * sizeof(std::uint64_t); }

 private:
  // `content` is the box without its header, and `end` is the offset after it.
  SegmentIndex(std::string_view content, std::uint64_t end);
  SegmentIndex() = default;

  std::vector<std::uint64_t> starts_;  // And the end of the last.
};

}  // namespace ringcast::media
