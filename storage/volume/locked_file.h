// A file or folder that no other Ringcast may use meanwhile.
#pragma once

#include <stdexcept>
#include <string>

namespace ringcast::storage {

// Why a path can't be used. Nothing that it holds has been changed.
struct Refused : std::runtime_error {
  Refused(const std::string& path, const std::string& cause)
      : std::runtime_error("cannot use " + path + " for flash: " + cause) {}
};

std::string describe_errno(int error);
// A disk that has failed or is full, as against a mistake of the operator's.
bool is_disk_fault(int error);

// Makes changes to a folder's names outlast a power cut.
bool sync_folder(const std::string& path);
// `flags` are open()'s. Only its owner may read a new file. On failure errno has the cause.
bool write_and_sync(const std::string& path, int flags, std::string_view bytes);
// After a power cut the file has its old bytes or these.
bool replace_file(const std::string& path, std::string_view bytes);

class LockedFile {
 public:
  // `flags` are open()'s. Throws Refused, unless the fault is the disk's.
  LockedFile(const std::string& path, int flags);
  LockedFile(const LockedFile&) = delete;
  LockedFile& operator=(const LockedFile&) = delete;
  ~LockedFile();

  [[nodiscard]] int fd() const { return fd_; }
  // The errno of such a fault, or 0.
  [[nodiscard]] int fault() const { return fault_; }

 private:
  int fd_ = -1;
  int fault_ = 0;
};

}  // namespace ringcast::storage
