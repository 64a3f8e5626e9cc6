// A flash device, as three calls.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

namespace ringcast::storage {

// Thread-safe. Offsets and pieces are whole pages, and the pieces must last until `done` has been called.
// Destroying a device waits for what is under way.
class Device {
 public:
  using Pieces = std::vector<std::span<char>>;
  // Called once, on a thread of the device's, with 0 or an errno.
  using Done = std::function<void(int error)>;

  virtual ~Device() = default;
  virtual void read(std::uint64_t offset, Pieces pieces, Done done) = 0;
  virtual void write(std::uint64_t offset, Pieces pieces, Done done) = 0;
  // Makes finished writes last through a power cut.
  virtual void sync(Done done) = 0;
};

// The descriptor stays the caller's. This one throws std::system_error where io_uring can't be used.
std::unique_ptr<Device> make_uring_device(int fd);
std::unique_ptr<Device> make_pool_device(int fd);

}  // namespace ringcast::storage
