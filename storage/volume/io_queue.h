// Stands before one device. It admits reads by how fast the device has been answering, keeps those that must
// wait where they can still be cancelled, and tells when the device has failed.
#pragma once

#include <deque>
#include <mutex>
#include <string>

#include "core/base/time.h"
#include "storage/volume/device.h"

namespace ringcast::storage {

// Whatever has not answered for this long has failed.
inline constexpr std::chrono::seconds kHangTimeout{30};

// Thread-safe. Each call's `done` is called once, on any thread, and never under its lock.
class IoQueue {
 public:
  struct Limits {
    std::uint64_t max_reads = 1;
    Duration timeout{};  // After which nobody waits for a read.
    // Of reads that the device has at once. Their memory can't be taken back, however long it stalls.
    std::uint64_t max_read_bytes = 0;
  };
  using OnFailure = std::function<void(const std::string& why)>;

  IoQueue(Limits limits, OnFailure on_failure) : limits_(limits), on_failure_(std::move(on_failure)) {}

  void attach(std::unique_ptr<Device> device);
  // Whether a viewer's read would be likely to end in time.
  [[nodiscard]] bool admits_read() const;
  // For a viewer. It ends with ECANCELED if it has waited too long to be begun.
  void read_for_viewer(std::uint64_t offset, Device::Pieces pieces, Device::Done done);
  // These don't wait their turn.
  void read(std::uint64_t offset, Device::Pieces pieces, Device::Done done);
  void write(std::uint64_t offset, Device::Pieces pieces, Device::Done done);
  void sync(Device::Done done);

  // Call often. It cancels reads that are overdue, and notices a hang.
  void check();
  // Cancels what waits, and all later calls, and waits for what the device has.
  void close();

  // The time for each read while it is busy, lately.
  [[nodiscard]] double seconds_per_read() const;

 private:
  enum class Kind : std::uint8_t { read, write, sync };
  struct Call {
    Kind kind;
    std::uint64_t offset;
    Device::Pieces pieces;
    Device::Done done;
    double queued_at = 0;

    [[nodiscard]] std::uint64_t bytes() const;
  };

  void begin(Call call, std::unique_lock<std::mutex> lock);
  void note_end(Kind kind, std::uint64_t bytes, int error);
  [[nodiscard]] bool has_room() const;
  void take_turns();

  const Limits limits_;
  const OnFailure on_failure_;

  mutable std::mutex mutex_;
  std::shared_ptr<Device> device_;  // Null once it is closed.
  std::deque<Call> waiting_;
  std::uint64_t calls_ = 0;  // That the device has.
  std::uint64_t reads_ = 0;
  std::uint64_t read_bytes_ = 0;
  double answered_at_ = 0;  // Or when it was last given a call with none to answer.
  double read_at_ = 0;      // The same, of reads alone.
  double seconds_per_read_ = 0;
  double reads_timed_ = 0;
  std::array<unsigned, 3> failures_{};  // In a row, of each kind.
};

}  // namespace ringcast::storage
