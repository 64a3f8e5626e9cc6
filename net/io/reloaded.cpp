#include "net/io/reloaded.h"

#include <spdlog/spdlog.h>
#include <sys/stat.h>

#include <array>
#include <fstream>

#include "core/base/text.h"
#include "core/base/units.h"

namespace ringcast::net {
namespace {

constexpr std::size_t kMaxSmallFileBytes = 4 * kMiB;

std::uint64_t new_edition() {
  static std::atomic<std::uint64_t> made = 0;
  return ++made;
}

// It follows links, which is how certbot and Kubernetes put new files in place.
std::string stamp_of(const std::vector<std::string>& files) {
  std::string stamp;
  for (const std::string& file : files) {
    struct stat status{};
    if (stat(file.c_str(), &status) == 0)
      append(stamp, status.st_ino, " ", status.st_size, " ", status.st_ctim.tv_sec, " ",
             status.st_ctim.tv_nsec);
    stamp += '\n';
  }
  return stamp;
}

}  // namespace

std::string read_small_file(const std::string& file) {
  std::ifstream stream(file, std::ios::binary);
  std::string bytes;
  std::array<char, 16 * kKiB> piece{};
  while (stream && bytes.size() <= kMaxSmallFileBytes)
    bytes.append(piece.data(), stream.read(piece.data(), piece.size()).gcount());
  if (!stream.is_open() || stream.bad())
    throw std::invalid_argument(concat(file, ": cannot be read: ", std::generic_category().message(errno)));
  if (bytes.size() > kMaxSmallFileBytes)
    throw std::invalid_argument(concat(file, ": is larger than ", format_size(kMaxSmallFileBytes)));
  return bytes;
}

WatchedFiles::WatchedFiles(std::vector<std::string> files, Duration lifetime)
    : files_(std::move(files)), lifetime_(lifetime), edition_(new_edition()) {
  std::erase(files_, "");
  stamp_ = stamp_of(files_);
}

void WatchedFiles::refresh() {
  const std::string stamp = stamp_of(files_);
  const bool has_changed = std::exchange(stamp_, stamp) != stamp;
  if (!has_changed && (lifetime_ == Duration::zero() || now() < loaded_ + lifetime_)) return;
  loaded_ = now();
  try {
    load();
    edition_ = new_edition();
    is_failing_ = false;
    if (has_changed) spdlog::info("reloaded {}", join(files_, ", "));
  } catch (const std::invalid_argument& error) {
    is_failing_ = true;
    spdlog::error("not reloaded, so what was read before stays in use: {}", error.what());
  }
}

}  // namespace ringcast::net
