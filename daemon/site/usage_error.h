#pragma once

#include <stdexcept>

namespace ringcast {

// Wrong usage or input, which ends a command with status 2. Any other exception ends it with 1.
struct UsageError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

}  // namespace ringcast
