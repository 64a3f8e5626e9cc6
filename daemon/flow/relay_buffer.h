// The memory that a relayed body passes through.
#pragma once

#include <memory>
#include <span>

#include "core/base/units.h"
#include "daemon/flow/worker.h"

namespace ringcast {

// Large while the loop has few relays, and small after that, so that stalled clients cost little each.
class RelayBuffer {
 public:
  RelayBuffer(Worker& worker, std::uint64_t body_bytes) : large_count_(worker.large_relay_buffers) {
    if (body_bytes > kSmallBytes && large_count_ < kMaxLarge) {
      ++large_count_;
      size_ = kLargeBytes;
    }
    // NOLINTNEXTLINE(*-avoid-c-arrays): left untouched until used.
    bytes_ = std::make_unique_for_overwrite<char[]>(size_);
  }
  RelayBuffer(const RelayBuffer&) = delete;
  RelayBuffer& operator=(const RelayBuffer&) = delete;
  ~RelayBuffer() {
    if (size_ == kLargeBytes) --large_count_;
  }

  [[nodiscard]] std::span<char> first(std::uint64_t bytes) const {
    return {bytes_.get(), std::min(bytes, size_)};
  }

 private:
  static constexpr std::size_t kSmallBytes = 4 * kKiB;
  static constexpr std::size_t kLargeBytes = 64 * kKiB;
  static constexpr std::size_t kMaxLarge = 32;

  std::size_t& large_count_;
  std::size_t size_ = kSmallBytes;
  std::unique_ptr<char[]> bytes_;  // NOLINT(*-avoid-c-arrays)
};

}  // namespace ringcast
