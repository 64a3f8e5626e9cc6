// Gives each distinct name a number, counting from 0.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/large_vector.h"

namespace ringcast::sim {

// A table of its own, because waiting for memory is most of the time that a large trace takes to read, and a
// library's map can't fetch for several names at once.
class Names {
 public:
  static constexpr std::size_t kBatch = 32;

  std::uint32_t number(std::string_view name);
  // Brings into the processor's cache what number() will read for up to kBatch names.
  void prefetch(std::span<const std::string> names) const;

  std::string_view operator[](std::uint32_t number) const {
    return {text_.data() + bounds_[number], bounds_[number + 1] - bounds_[number]};
  }
  [[nodiscard]] std::size_t size() const { return bounds_.size() - 1; }
  // The caller must keep this below 4 GiB.
  [[nodiscard]] std::size_t bytes() const { return text_.size(); }

 private:
  static constexpr std::uint32_t kFree = UINT32_MAX;
  struct Bucket {
    std::uint32_t hash = 0;
    std::uint32_t number = kFree;
  };

  // The first place at or after `from` that is free or has this hash.
  [[nodiscard]] std::size_t probe(std::size_t from, std::uint32_t hash) const;
  void grow();

  std::string text_;  // The names, end to end.
  LargeVector<std::uint32_t> bounds_{0};
  LargeVector<Bucket> buckets_ = LargeVector<Bucket>(kBatch);  // A power of two, and at most half full.
};

}  // namespace ringcast::sim
