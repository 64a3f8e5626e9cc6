#pragma once

#include <cstdint>
#include <random>

namespace ringcast {

// Secret, so that clients can't choose URLs or names that collide.
inline const std::uint64_t kHashSeed = [] {
  std::random_device device;
  return std::uniform_int_distribution<std::uint64_t>()(device);
}();

}  // namespace ringcast
