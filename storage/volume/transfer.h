// One call on a device, which may take several system calls.
#pragma once

#include <sys/uio.h>

#include <cerrno>
#include <climits>
#include <optional>

#include "storage/volume/device.h"

namespace ringcast::storage {

struct Transfer {
  enum class Kind : std::uint8_t { read, write, sync };
  static constexpr int kMaxRetries = 16;

  [[nodiscard]] const iovec* next() const { return vectors.data() + first; }
  [[nodiscard]] int count() const {
    return static_cast<int>(std::min<std::size_t>(vectors.size() - first, IOV_MAX));
  }

  // Takes a count of bytes or a negated errno. Nothing if there is more to do, and otherwise 0 or an errno.
  std::optional<int> advance(std::int64_t result) {
    if (result == -EINTR) return std::nullopt;
    // Older kernels leave it to the caller to try again where io_uring's first attempt would have blocked.
    if (result == -EAGAIN && ++retries <= kMaxRetries) return std::nullopt;
    if (result < 0 || kind == Kind::sync) return static_cast<int>(-result);
    if (result == 0) return EIO;  // The file has been cut short.
    auto bytes = static_cast<std::size_t>(result);
    offset += bytes;
    for (; first < vectors.size() && vectors[first].iov_len <= bytes; ++first)
      bytes -= vectors[first].iov_len;
    if (first == vectors.size()) return 0;
    vectors[first] = {static_cast<char*>(vectors[first].iov_base) + bytes, vectors[first].iov_len - bytes};
    return std::nullopt;
  }

  Kind kind;
  std::uint64_t offset;
  Device::Done done;
  std::vector<iovec> vectors{};
  std::size_t first = 0;
  int retries = 0;
};

// A device that takes its calls as transfers.
class TransferDevice : public Device {
 public:
  void read(std::uint64_t offset, Pieces pieces, Done done) final {
    start({Transfer::Kind::read, offset, std::move(done)}, pieces);
  }
  void write(std::uint64_t offset, Pieces pieces, Done done) final {
    start({Transfer::Kind::write, offset, std::move(done)}, pieces);
  }
  void sync(Done done) final { start({Transfer::Kind::sync, 0, std::move(done)}, {}); }

 private:
  void start(Transfer transfer, const Pieces& pieces) {
    for (const std::span<char> piece : pieces) {
      if (!piece.empty()) transfer.vectors.push_back({piece.data(), piece.size()});
    }
    enqueue(std::make_unique<Transfer>(std::move(transfer)));
  }
  virtual void enqueue(std::unique_ptr<Transfer> transfer) = 0;
};

}  // namespace ringcast::storage
