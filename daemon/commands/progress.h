// Progress and notes on standard error.
#pragma once

#include <chrono>
#include <string_view>

#include "core/base/time.h"

namespace ringcast {

// On a terminal progress is one line that is written over. Elsewhere it is shown only if `forced`.
class Progress {
 public:
  explicit Progress(bool forced);
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress() { clear(); }

  // Calls that come too fast are dropped.
  void show(std::string_view text);
  // Always shown, and stays.
  void note(std::string_view text);
  void clear();

 private:
  bool is_terminal_;
  bool is_wanted_;
  bool is_drawn_ = false;
  Instant next_;
};

}  // namespace ringcast
