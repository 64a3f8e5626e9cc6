#include "daemon/commands/files.h"

#include <fcntl.h>
#include <unistd.h>

#include <filesystem>
#include <system_error>

#include "core/base/text.h"
#include "core/base/units.h"
#include "daemon/site/usage_error.h"
#include "net/io/descriptor.h"

namespace ringcast {
namespace {

constexpr std::size_t kPieceBytes = 256 * kKiB;

std::string failure(std::string_view name, std::string_view verb, int error) {
  return concat(name, ": cannot be ", verb, ": ", std::generic_category().message(error));
}

void write_all(int descriptor, std::string_view name, std::string_view text) {
  while (!text.empty()) {
    const ssize_t written = write(descriptor, text.data(), text.size());
    if (written < 0 && errno != EINTR) throw std::runtime_error(failure(name, "written", errno));
    if (written > 0) text.remove_prefix(written);
  }
}

}  // namespace

std::string input_name(const std::string& path) { return path == "-" ? "standard input" : path; }

void read_pieces(const std::string& path, const std::function<void(std::string_view)>& on_piece) {
  const net::Descriptor file(path == "-" ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (file.get() < 0) throw UsageError(failure(path, "read", errno));
  std::string piece(kPieceBytes, '\0');
  while (const ssize_t count = read(file.get(), piece.data(), piece.size())) {
    if (count < 0 && errno != EINTR) throw UsageError(failure(path, "read", errno));
    if (count > 0) on_piece({piece.data(), static_cast<std::size_t>(count)});
  }
}

std::string read_whole(const std::string& path, std::size_t max_bytes) {
  std::string bytes;
  read_pieces(path, [&](std::string_view piece) {
    bytes += piece;
    if (bytes.size() > max_bytes)
      throw UsageError(concat(input_name(path), ": is larger than ", format_size(max_bytes)));
  });
  return bytes;
}

void check_writable(const std::string& path) {
  std::error_code ignored;
  if (std::filesystem::is_directory(path, ignored)) throw UsageError(failure(path, "written", EISDIR));
  const std::filesystem::path folder = std::filesystem::absolute(path).parent_path();
  if (::access(path.c_str(), W_OK) == 0 || (errno == ENOENT && ::access(folder.c_str(), W_OK) == 0)) return;
  throw UsageError(failure(path, "written", errno));
}

void write_file(const std::string& path, std::string_view text) {
  const net::Descriptor file(open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666));
  if (file.get() < 0) throw std::runtime_error(failure(path, "written", errno));
  write_all(file.get(), path, text);
}

void write_output(std::string_view text) { write_all(STDOUT_FILENO, "standard output", text); }

}  // namespace ringcast
