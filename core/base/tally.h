// A multiset of 40-bit hashes that takes under five bytes for each, and never pauses to grow.
#pragma once

#include <boost/container/small_vector.hpp>
#include <cstdint>
#include <mutex>
#include <vector>

namespace ringcast {

// A member is a 32-bit name, which must be well mixed, and one byte of detail. The name's top byte chooses a
// part, which has a lock of its own and keeps the other 32 bits in short sorted runs. Thread-safe.
class Tally {
 public:
  static constexpr std::uint32_t kParts = 256;

  struct Member {
    std::uint32_t name = 0;
    std::uint8_t detail = 0;
  };
  using Details = boost::container::small_vector<std::uint8_t, 8>;

  // Both return whether it changed between being a member and not being one.
  bool add(Member member) { return insert(member, Copies::many); }
  bool remove(Member member);
  // As add(), for a plain set.
  bool add_once(Member member) { return insert(member, Copies::one); }
  void clear();

  [[nodiscard]] bool contains(Member member) const;
  // These two give each once, in order.
  [[nodiscard]] Details details_of(std::uint32_t name) const;
  [[nodiscard]] std::vector<Member> members_of(std::uint32_t part) const;

 private:
  enum class Copies : std::uint8_t { one, many };
  using Run = std::vector<std::uint32_t>;

  struct alignas(64) Part {
    Run& run_of(std::uint32_t rest) { return runs[(std::uint64_t{rest} * runs.size()) >> 32U]; }
    void split();

    std::mutex mutex;
    std::vector<Run> runs{1};
    std::size_t size = 0;
  };

  [[nodiscard]] Part& part_of(std::uint32_t name) const { return parts_[name >> 24U]; }
  bool insert(Member member, Copies copies);

  mutable std::vector<Part> parts_{kParts};
};

}  // namespace ringcast
