// A *piece* is one small range of a large object, which is fetched and kept by itself. It takes the place of
// the whole slots around it, where the rest of those is unlikely to be read.
#pragma once

#include <vector>

#include "core/base/relaxed.h"
#include "core/http/range.h"
#include "core/media/place.h"

namespace ringcast::media {

// A piece is named like a slot, by an index that no slot has. These are in the order of their offsets.
inline constexpr std::uint64_t kFirstPieceIndex = std::uint64_t{1} << 63U;
inline constexpr unsigned kPieceSizeBits = 23;

constexpr bool is_piece(std::uint64_t index) { return index >= kFirstPieceIndex; }
constexpr std::uint64_t index_of_piece(http::ByteRange range) {
  return kFirstPieceIndex | range.begin << kPieceSizeBits | (range.end - range.begin);
}
constexpr http::ByteRange range_of_piece(std::uint64_t index) {
  const std::uint64_t begin = (index - kFirstPieceIndex) >> kPieceSizeBits;
  return {begin, begin + index % (std::uint64_t{1} << kPieceSizeBits)};
}

// Whether its slots would be over twice its size. The start of a file is never a piece.
bool could_be_piece(http::ByteRange range, std::uint64_t slot_size,
                    std::uint64_t object_bytes = http::kOpenEnd);

// As an object by itself. `object` is a hash of the key.
Place place_of_piece(std::uint64_t object, std::uint64_t index, std::uint8_t family);

// Tells the ranges that follow a seek from those that are read in order. Its memory is fixed. Thread-safe,
// and no call waits.
class Seeks {
 public:
  Seeks(std::uint64_t slot_size, std::uint64_t ram_bytes);

  // For a range that could be a piece, and that isn't cached. False if it begins where another ended, or if
  // half of its slot has been asked for by now.
  bool is_scattered(std::uint64_t object, http::ByteRange range);
  // For a piece that was cached.
  void note_end(std::uint64_t object, std::uint64_t end);

  [[nodiscard]] std::size_t heap_bytes() const { return 2 * ends_.size() * sizeof(std::uint64_t); }

 private:
  const std::uint64_t slot_size_;
  std::vector<Relaxed<std::uint64_t>> ends_;
  std::vector<Relaxed<std::uint64_t>> slots_;  // A tag, and a bit for each 32nd that was asked for.
};

}  // namespace ringcast::media
