// The settings of the flash tier.
#pragma once

#include <string>

#include "core/base/time.h"
#include "core/flash/options.h"
#include "storage/volume/device.h"

namespace ringcast::storage {

struct FlashPath {
  std::string name;
  std::uint64_t size = 0;  // 0 for the size that it has.

  bool operator==(const FlashPath&) const = default;
};

// What a reload may change.
struct FlashPaths {
  std::vector<FlashPath> paths;
  bool may_overwrite = false;
};

struct FlashSetup {
  FlashPaths drives;
  std::string index{};  // Empty for beside each file.
  bool uses_threads = false;
  std::uint64_t slot_size = 0;
  std::uint64_t max_variants = 1;
  std::uint64_t max_reads = 1;
  Duration timeout{};
  std::size_t cores = 1;
  flash::Options options{};
  // Puts something before each device, as tests of faults do.
  std::function<std::unique_ptr<Device>(std::unique_ptr<Device>)> wrap{};

  // The one for what belongs to no drive.
  [[nodiscard]] std::string main_folder() const {
    return index.empty() ? drives.paths.front().name + ".index" : index;
  }
};

}  // namespace ringcast::storage
