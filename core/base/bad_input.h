// How the readers of files say what is wrong.
#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>

#include "core/base/text.h"

namespace ringcast {

struct InputProblem {
  std::uint64_t line = 0;  // From 1; 0 for the file as a whole.
  std::string cause;

  [[nodiscard]] std::string text(std::string_view file) const {
    return line == 0 ? concat(file, ": ", cause) : concat(file, ":", line, ": ", cause);
  }
};

// The rest of the file can still be read.
struct BadRow : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// Reading cannot go on.
struct BadFile : std::runtime_error {
  explicit BadFile(const std::string& cause, std::uint64_t at_line = 0)
      : std::runtime_error(cause), line(at_line) {}
  [[nodiscard]] InputProblem problem() const { return {line, what()}; }

  std::uint64_t line;
};

}  // namespace ringcast
