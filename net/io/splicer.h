// Sends memory to sockets without copying it, by vmsplice and splice through one pipe.
#pragma once

#include <span>
#include <string_view>

#include "core/base/units.h"
#include "net/io/descriptor.h"
#include "net/io/error.h"

namespace ringcast::net {

// One for each thread: unprivileged users have a quota of pipe memory. The pipe is empty between calls.
class Splicer {
 public:
  static constexpr std::size_t kBestPipe = kMiB;
  static constexpr std::size_t kSmallestPipe = 64 * kKiB;

  // The size that each of so many pipes can have now, or 0 if that is under kSmallestPipe.
  static std::size_t largest_pipes(std::size_t count);

  // It takes a smaller pipe if it must. With 0 it makes none.
  explicit Splicer(std::size_t pipe_bytes);
  Splicer(const Splicer&) = delete;
  Splicer& operator=(const Splicer&) = delete;
  ~Splicer();

  // False if the system allows no large pipe or forbids these calls, as some sandboxes do.
  [[nodiscard]] bool usable() const { return capacity_ > 0; }
  [[nodiscard]] std::size_t capacity() const { return capacity_; }

  // The socket goes on pointing at the pages after this returns, even once they are acknowledged. They must
  // never be written again. Error::would_block comes with the bytes that the socket did take.
  IoResult send(int socket, std::span<const std::string_view> pieces, bool more);

  // Copies a few bytes to where send() may take them, which spares a head a system call of its own. Valid
  // until the next call. Empty if they are too many.
  std::string_view stage(std::string_view bytes);

 private:
  bool discard(std::size_t bytes);

  Descriptor read_end_;
  Descriptor write_end_;
  Descriptor null_;
  std::size_t capacity_ = 0;
  std::span<char> stage_;
  std::size_t staged_ = 0;
};

}  // namespace ringcast::net
