#include "storage/volume/device_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <filesystem>
#include <random>

#include "core/base/text.h"

namespace ringcast::storage {
namespace {

// More zeros than this take too long to check, and need the operator's word.
constexpr std::uint64_t kMaxBlankBytes = 4 * kGiB;

bool names_block_device(const std::string& path, std::uint64_t size) {
  using enum std::filesystem::file_type;
  std::error_code error;
  const auto type = std::filesystem::status(path, error).type();
  if (type == not_found && size == 0) throw Refused(path, "it doesn't exist, and no --flash-size is given");
  // A mistyped device would become a file in RAM.
  const auto folder = std::filesystem::absolute(path, error).lexically_normal().string();
  if (type == not_found && folder.starts_with("/dev/") && !folder.starts_with("/dev/shm/"))
    throw Refused(path, "there is no such device");
  if (type != none && type != not_found && type != regular && type != block)
    throw Refused(path, "it is neither a file nor a block device");
  return type == block;
}

}  // namespace

// O_EXCL on a block device fails while it is mounted, or is part of a RAID set or a volume group.
DeviceFile::DeviceFile(const std::string& path, std::uint64_t size, bool may_overwrite)
    : path_(path),
      is_block_device_(names_block_device(path, size)),
      file_(path, O_RDWR | (is_block_device_ ? O_EXCL : O_CREAT)),
      error_(file_.fault()) {
  if (error_ == 0) measure(size);
  if (error_ == 0) inspect(may_overwrite);
}

void DeviceFile::measure(std::uint64_t size) {
  found_size_ = static_cast<std::uint64_t>(std::max<off_t>(0, lseek(fd(), 0, SEEK_END)));
  size_ = size > 0 ? size : found_size_;
  // As a drive that has died reports itself.
  if (is_block_device_ && found_size_ == 0) {
    error_ = ENXIO;
    return;
  }
  if (size_ < flash::kSmallestDevice)
    throw Refused(path_,
                  concat("it is under ", format_size(flash::kSmallestDevice), "; give a --flash-size"));
  if (is_block_device_ && size_ > found_size_)
    throw Refused(path_, concat("it has ", format_size(found_size_), ", not ", format_size(size_)));
}

void DeviceFile::inspect(bool may_overwrite) {
  is_direct_ = fcntl(fd(), F_SETFL, O_DIRECT) == 0;
  const Pages page(flash::kHeaderBytes);
  const auto read_page = [&] { return pread(fd(), page.span().data(), page.span().size(), 0); };
  ssize_t bytes = read_page();
  // Some file systems take the flag and refuse the read, as do devices with sectors larger than a page.
  if (bytes < 0 && errno == EINVAL && is_direct_) {
    is_direct_ = fcntl(fd(), F_SETFL, 0) != 0;
    bytes = read_page();
  }
  if (bytes < 0) {
    error_ = errno;
    return;
  }
  const auto header = decode_header(page.text().substr(0, bytes));
  was_ours_ = header.has_value();
  if (may_overwrite && (!header || header->format > kDeviceFormat)) return;
  if (header && header->format > kDeviceFormat) throw Refused(path_, too_new(header->format, kDeviceFormat));
  if (!header && !is_blank())
    throw Refused(path_, "it may hold something else. Give --flash-overwrite to destroy what it holds");
  header_ = header.value_or(DeviceHeader{});
}

// As `truncate` and `fallocate` leave a file.
bool DeviceFile::is_blank() const {
  const Pages buffer(kMiB);
  for (std::uint64_t offset = 0, checked = 0; checked <= kMaxBlankBytes; checked += kMiB) {
    const off_t data = lseek(fd(), static_cast<off_t>(offset), SEEK_DATA);
    if (data < 0 && errno == ENXIO) return true;
    if (data >= 0) offset = flash::page_floor(data);
    const ssize_t bytes = pread(fd(), buffer.span().data(), kMiB, static_cast<off_t>(offset));
    if (bytes < 0 || buffer.text().substr(0, bytes).find_first_not_of('\0') != std::string_view::npos) break;
    offset += bytes;
    if (offset >= found_size_) return true;
  }
  return false;
}

int DeviceFile::resize() const {
  if (is_block_device_) return 0;
  const auto size = static_cast<off_t>(size_);
  if (ftruncate(fd(), size) != 0) return errno;
  if (fallocate(fd(), 0, 0, size) == 0 || errno == EOPNOTSUPP) return 0;
  // What it did get would leave the disk full for everyone else.
  const int error = errno;
  std::ignore = ftruncate(fd(), static_cast<off_t>(std::clamp(found_size_, flash::kHeaderBytes, size_)));
  return error;
}

bool DeviceFile::has_regions_for(std::uint64_t slot_size) const {
  if (error_ != 0) return false;
  const std::uint64_t best = flash::region_bytes_for(size_, slot_size);
  const std::uint64_t found = header_.region_bytes;
  return found % flash::kPageBytes == 0 && found >= std::min(best, slot_size + flash::kPageBytes) &&
         found >= best / 16 && found <= 16 * best && layout().regions() >= flash::kFewestRegions;
}

int DeviceFile::write_header() const {
  const Pages page = encode_header(header_);
  const ssize_t written = pwrite(fd(), page.span().data(), page.span().size(), 0);
  if (written != std::ssize(page.span())) return written < 0 ? errno : ENOSPC;
  return fdatasync(fd()) == 0 ? 0 : errno;
}

bool DeviceFile::stamp(std::uint64_t purge) {
  header_.latest_purge = purge;
  return error_ == 0 && header_.format == kDeviceFormat && write_header() == 0;
}

// The header goes first, so that a crash leaves a file that is still known as ours.
int DeviceFile::prepare(std::uint64_t slot_size) {
  if (error_ != 0) return error_;
  if (!has_regions_for(slot_size)) {
    std::random_device random;
    header_ = {kDeviceFormat, std::uniform_int_distribution<std::uint64_t>()(random),
               flash::region_bytes_for(size_, slot_size), header_.latest_purge};
    if (const int error = write_header(); error != 0) return error;
  }
  return resize();
}

}  // namespace ringcast::storage
