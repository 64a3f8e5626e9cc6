// Hashes that name things. They are the same in every run.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>

namespace ringcast {

std::uint64_t hash_text(std::string_view text, std::uint64_t seed = 0);
// The same, of the pieces joined.
std::uint64_t hash_pieces(std::span<const std::string_view> pieces, std::uint64_t seed);

constexpr std::uint64_t hash_pair(std::uint64_t a, std::uint64_t b) {
  std::uint64_t mixed = (a ^ (a >> 31U)) * 0x9e3779b97f4a7c15ULL + b;
  mixed = (mixed ^ (mixed >> 30U)) * 0xbf58476d1ce4e5b9ULL;
  return mixed ^ (mixed >> 29U);
}

// A seeded source of choices, so that a replay repeats.
class Dice {
 public:
  // From 0 up to, and without, `limit`.
  std::size_t below(std::size_t limit) { return hash_pair(++throws_, 1) % limit; }

 private:
  std::uint64_t throws_ = 0;
};

}  // namespace ringcast
