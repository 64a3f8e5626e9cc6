#include "storage/volume/locked_file.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <system_error>
#include <thread>
#include <utility>

namespace ringcast::storage {

std::string describe_errno(int error) { return std::generic_category().message(error); }

bool is_disk_fault(int error) {
  return std::ranges::count(std::array{EIO, ENXIO, ENODEV, ENOMEDIUM, EROFS, ENOSPC, EDQUOT, EUCLEAN},
                            error) > 0;
}

bool sync_folder(const std::string& path) {
  const int fd = open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  const bool has_worked = fd >= 0 && fsync(fd) == 0;
  if (fd >= 0) close(fd);
  return has_worked;
}

bool write_and_sync(const std::string& path, int flags, std::string_view bytes) {
  const int fd = open(path.c_str(), O_WRONLY | O_CLOEXEC | flags, 0600);
  if (fd < 0) return false;
  while (!bytes.empty()) {
    const ssize_t written = write(fd, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) break;
    bytes.remove_prefix(static_cast<std::size_t>(std::max<ssize_t>(written, 0)));
  }
  const bool has_worked = bytes.empty() && fdatasync(fd) == 0;
  close(fd);
  return has_worked;
}

bool replace_file(const std::string& path, std::string_view bytes) {
  const std::string draft = path + ".new";
  return write_and_sync(draft, O_CREAT | O_TRUNC, bytes) && rename(draft.c_str(), path.c_str()) == 0 &&
         sync_folder(std::filesystem::absolute(path).parent_path());
}

// A process that was killed keeps its lock until the kernel has ended its last writes.
LockedFile::LockedFile(const std::string& path, int flags) {
  using namespace std::chrono_literals;
  for (const auto give_up_at = std::chrono::steady_clock::now() + 2s;; std::this_thread::sleep_for(5ms)) {
    fd_ = open(path.c_str(), flags | O_CLOEXEC, 0600);
    if (fd_ >= 0 && flock(fd_, LOCK_EX | LOCK_NB) == 0) return;
    const int error = errno;
    if (fd_ >= 0) close(std::exchange(fd_, -1));
    if (is_disk_fault(error)) {
      fault_ = error;
      return;
    }
    if (error != EWOULDBLOCK && error != EBUSY) throw Refused(path, describe_errno(error));
    if (std::chrono::steady_clock::now() < give_up_at) continue;
    throw Refused(path, error == EBUSY ? "it is mounted, or another process has it open"
                                       : "another process has it open, or it is given twice");
  }
}

LockedFile::~LockedFile() {
  if (fd_ >= 0) close(fd_);
}

}  // namespace ringcast::storage
