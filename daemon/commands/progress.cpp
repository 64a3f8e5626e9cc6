#include "daemon/commands/progress.h"

#include <unistd.h>

#include <iostream>
#include <utility>

#include "core/base/text.h"

namespace ringcast {
namespace {

constexpr Duration kTerminalInterval{100};
constexpr Duration kFileInterval{1000};
constexpr std::string_view kEraseLine = "\r\x1b[K";

}  // namespace

Progress::Progress(bool forced)
    : is_terminal_(isatty(STDERR_FILENO) == 1), is_wanted_(forced || is_terminal_) {}

void Progress::show(std::string_view text) {
  const Instant now = std::chrono::steady_clock::now();
  if (!is_wanted_ || now < next_) return;
  next_ = now + (is_terminal_ ? kTerminalInterval : kFileInterval);
  std::cerr << (is_terminal_ ? concat(kEraseLine, text) : concat(text, "\n"));
  is_drawn_ = is_terminal_;
}

void Progress::note(std::string_view text) {
  clear();
  std::cerr << text << '\n';
}

void Progress::clear() {
  if (std::exchange(is_drawn_, false)) std::cerr << kEraseLine;
}

}  // namespace ringcast
