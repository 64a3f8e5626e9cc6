#include "net/io/splicer.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/uio.h>

#include <array>
#include <vector>

#include "net/io/socket.h"

namespace ringcast::net {
namespace {

constexpr std::size_t kStageBytes = 256 * kKiB;
constexpr std::size_t kMaxStagedBytes = 2 * kKiB;

bool has_room_for_pipes(std::size_t count, std::size_t bytes) {
  std::vector<Descriptor> pipes;
  while (pipes.size() < count) {
    std::array<int, 2> ends{};
    // Running out of descriptors says nothing of the quota.
    if (pipe2(ends.data(), O_CLOEXEC) != 0) return errno == EMFILE;
    pipes.emplace_back(ends[0]);
    const Descriptor write_end(ends[1]);
    if (fcntl(write_end.get(), F_SETPIPE_SZ, static_cast<int>(bytes)) < 0) return false;
  }
  return true;
}

}  // namespace

// The limits of pipe(7) are found by trial, since the sysctls don't tell what the user's other processes have
// taken, nor whether this one is exempt. One pipe more leaves those processes some room.
std::size_t Splicer::largest_pipes(std::size_t count) {
  for (std::size_t bytes = kBestPipe; bytes >= kSmallestPipe; bytes /= 2) {
    if (has_room_for_pipes(count + 1, bytes)) return bytes;
  }
  return 0;
}

Splicer::Splicer(std::size_t pipe_bytes) : null_(open("/dev/null", O_WRONLY | O_CLOEXEC)) {
  std::array<int, 2> ends{};
  if (pipe_bytes == 0 || !null_ || pipe2(ends.data(), O_NONBLOCK | O_CLOEXEC) != 0) return;
  read_end_ = Descriptor(ends[0]);
  write_end_ = Descriptor(ends[1]);
  for (std::size_t size = pipe_bytes; size >= kSmallestPipe && capacity_ == 0; size /= 2) {
    if (fcntl(ends[1], F_SETPIPE_SZ, static_cast<int>(size)) > 0) capacity_ = size;
  }
  char byte = 0;
  const iovec probe{&byte, 1};
  if (vmsplice(ends[1], &probe, 1, SPLICE_F_NONBLOCK) != 1 || !discard(1)) capacity_ = 0;
}

Splicer::~Splicer() {
  if (!stage_.empty()) munmap(stage_.data(), stage_.size());
}

// Sockets keep the pages that they point at, so a stage that is used up gives way to a new mapping.
std::string_view Splicer::stage(std::string_view bytes) {
  if (bytes.size() > kMaxStagedBytes) return {};
  if (staged_ + bytes.size() > stage_.size()) {
    void* pages =
        mmap(nullptr, kStageBytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
    if (pages == MAP_FAILED) return {};
    if (!stage_.empty()) munmap(stage_.data(), stage_.size());
    stage_ = {static_cast<char*>(pages), kStageBytes};
    staged_ = 0;
  }
  char* start = stage_.data() + std::exchange(staged_, staged_ + bytes.size());
  return {start, bytes.copy(start, bytes.size())};
}

IoResult Splicer::send(int socket, std::span<const std::string_view> pieces, bool more) {
  std::array<iovec, kMaxPieces> vectors;
  std::size_t count = 0;
  std::size_t offered = 0;
  for (const std::string_view piece : pieces.first(std::min(pieces.size(), kMaxPieces))) {
    vectors[count++] = {const_cast<char*>(piece.data()), piece.size()};
    offered += piece.size();
  }
  const ssize_t piped = vmsplice(write_end_.get(), vectors.data(), count, SPLICE_F_NONBLOCK);
  if (piped <= 0) return {0, Error::exhausted};
  const auto in_pipe = static_cast<std::size_t>(piped);
  const unsigned flags = SPLICE_F_NONBLOCK | (more || in_pipe < offered ? SPLICE_F_MORE : 0);
  const ssize_t sent = splice(read_end_.get(), nullptr, socket, nullptr, in_pipe, flags);
  if (sent == piped) return {in_pipe};

  const IoResult result = sent < 0 ? IoResult{0, error_from_errno(errno)}
                                   : IoResult{static_cast<std::size_t>(sent), Error::would_block};
  // Bytes left in the pipe would go to the next client. If they can't be removed, it is never used again.
  if (!discard(in_pipe - result.bytes)) capacity_ = 0;
  return result;
}

bool Splicer::discard(std::size_t bytes) {
  while (bytes > 0) {
    const ssize_t dropped = splice(read_end_.get(), nullptr, null_.get(), nullptr, bytes, SPLICE_F_NONBLOCK);
    if (dropped <= 0) return false;
    bytes -= static_cast<std::size_t>(dropped);
  }
  return true;
}

}  // namespace ringcast::net
