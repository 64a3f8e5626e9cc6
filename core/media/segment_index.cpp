#include "core/media/segment_index.h"

#include <algorithm>

namespace ringcast::media {
namespace {

constexpr int kMaxBoxesBefore = 16;
constexpr std::uint64_t kBoxHeaderBytes = 8;
constexpr std::size_t kReferenceBytes = 12;
constexpr std::uint64_t kMaxIndexBytes = 64 + kReferenceBytes * 65'535;

std::uint64_t big_endian(std::string_view bytes) {
  std::uint64_t number = 0;
  for (const char byte : bytes) number = number << 8U | static_cast<unsigned char>(byte);
  return number;
}

}  // namespace

// The version and flags, the stream and the timescale; a time and the first offset, in 4 bytes each or in 8;
// two spare bytes and the count; and then the references, whose sizes have 31 bits.
SegmentIndex::SegmentIndex(std::string_view content, std::uint64_t end) {
  const std::size_t wide = content.starts_with('\0') ? 4 : 8;
  const std::size_t first_reference = 12 + 2 * wide + 4;
  if (content.size() < first_reference) return;
  const std::uint64_t gap = big_endian(content.substr(12 + wide, wide));
  const std::uint64_t count = big_endian(content.substr(first_reference - 2, 2));
  if (gap >= kLargestNumber || count * kReferenceBytes > content.size() - first_reference) return;
  starts_.reserve(count + 1);
  starts_.push_back(end + gap);
  for (std::size_t i = 0; i < count; ++i)
    starts_.push_back(starts_.back() +
                      (big_endian(content.substr(first_reference + i * kReferenceBytes, 4)) & 0x7fff'ffffU));
}

std::optional<SegmentIndex> SegmentIndex::read(const Bytes& bytes, std::uint64_t length) {
  std::uint64_t at = 0;
  for (int boxes = 0; boxes < kMaxBoxesBefore && at + kBoxHeaderBytes <= length; ++boxes) {
    const auto header = bytes({at, at + kBoxHeaderBytes});
    if (!header) return std::nullopt;
    const std::uint64_t size = big_endian(header->substr(0, 4));
    const std::string type = header->substr(4);
    if (size < kBoxHeaderBytes || at + size > length || type == "moof" || type == "mdat" ||
        !std::ranges::all_of(type, [](char c) { return is_letter(c) || is_digit(c); }))
      break;
    if (type == "sidx" && size <= kMaxIndexBytes) {
      const auto content = bytes({at + kBoxHeaderBytes, at + size});
      return content ? std::optional(SegmentIndex(*content, at + size)) : std::nullopt;
    }
    at += size;
  }
  return SegmentIndex();
}

std::optional<http::ByteRange> SegmentIndex::after(http::ByteRange last) const {
  const auto next = std::ranges::lower_bound(starts_, last.end);
  if (next == starts_.end() || *next != last.end || next + 1 == starts_.end()) return std::nullopt;
  const std::ptrdiff_t count = next - std::ranges::lower_bound(starts_, last.begin);
  return http::ByteRange{*next, *(next + std::clamp<std::ptrdiff_t>(count, 1, starts_.end() - next - 1))};
}

}  // namespace ringcast::media
