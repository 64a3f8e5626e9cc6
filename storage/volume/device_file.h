// Opens a file or block device, makes sure that it is ours to write, and lays it out.
#pragma once

#include "storage/volume/format.h"
#include "storage/volume/locked_file.h"

namespace ringcast::storage {

class DeviceFile {
 public:
  // Changes nothing, but for creating an empty file. A `size` of 0 is the size that it has. Throws Refused.
  DeviceFile(const std::string& path, std::uint64_t size, bool may_overwrite);

  // Whether it is laid out in regions that suit such slots.
  [[nodiscard]] bool has_regions_for(std::uint64_t slot_size) const;
  // Keeps the regions that it has if they still suit, and takes its room on the disk. Returns 0 or an errno.
  int prepare(std::uint64_t slot_size);
  // Notes a purge in the header, and waits for that. False if it can't.
  bool stamp(std::uint64_t purge);

  [[nodiscard]] const std::string& path() const { return path_; }
  [[nodiscard]] int fd() const { return file_.fd(); }
  [[nodiscard]] bool is_block_device() const { return is_block_device_; }
  [[nodiscard]] bool is_direct() const { return is_direct_; }
  // Whether it was a Ringcast store already.
  [[nodiscard]] bool was_ours() const { return was_ours_; }
  // As found, and after prepare() as in use.
  [[nodiscard]] const DeviceHeader& header() const { return header_; }
  [[nodiscard]] flash::Layout layout() const { return {size_, header_.region_bytes}; }

 private:
  void measure(std::uint64_t size);
  void inspect(bool may_overwrite);
  [[nodiscard]] bool is_blank() const;
  [[nodiscard]] int resize() const;
  [[nodiscard]] int write_header() const;

  const std::string path_;
  const bool is_block_device_;
  const LockedFile file_;
  bool is_direct_ = false;
  bool was_ours_ = false;
  int error_;
  std::uint64_t found_size_ = 0;
  std::uint64_t size_ = 0;
  DeviceHeader header_;
};

}  // namespace ringcast::storage
