// Finds the order of objects whose names tell nothing, from the order in which clients ask for them.
#pragma once

#include <array>
#include <cstdlib>
#include <memory>
#include <string_view>
#include <vector>

#include "core/base/share.h"
#include "core/media/place.h"

namespace ringcast::media {

// URLs with the same host and extension are judged together. Never 0.
std::uint8_t family_of(std::string_view url);

// An object that is new takes the position after the one that its client read last, so a chain of them is a
// title. Objects at one position are in different lanes, which stand for renditions. Chains are believed only
// for a family whose clients have been seen to follow them.
//
// Its memory is fixed, and is not touched until it is needed. Thread-safe, and no call waits.
class Chains {
 public:
  // With another `seed`, its titles have other names, and so are not taken for those of an earlier run.
  explicit Chains(std::size_t max_bytes, std::uint64_t seed = 0);

  // Both take the place of an object by itself, and give a better one if they know it. Times are seconds.
  Place visit(std::uint64_t client, const Place& alone, double now);
  [[nodiscard]] Place locate(const Place& alone) const;

  [[nodiscard]] std::size_t heap_bytes() const;

 private:
  // An object's; or a position's, which has a bit in `chain` for each lane that is taken.
  struct Link {
    std::uint64_t tag : 19;  // 0 for none.
    std::uint64_t was_followed : 1;
    std::uint64_t chain : 25;
    std::uint64_t lane : 3;
    std::uint64_t position : 16;
  };
  struct Latest {
    Relaxed<std::uint64_t> client;
    Relaxed<std::uint64_t> object;
    Relaxed<double> time;
  };
  struct Family {
    Share followed{0, 8};
    Relaxed<bool> is_believed;
  };

  [[nodiscard]] std::uint64_t* bucket_of(std::uint64_t name) const;
  [[nodiscard]] Link find(std::uint64_t name) const;
  void store(std::uint64_t name, Link link);
  Link link_after(Link earlier);
  [[nodiscard]] Place place_of(Link link, const Place& alone) const;

  const std::size_t buckets_;
  const std::unique_ptr<std::uint64_t, decltype(&std::free)> links_;
  std::vector<Latest> latest_;
  std::array<Family, 256> families_;
  Relaxed<std::uint64_t> chains_;
  Relaxed<std::uint64_t> added_;
};

}  // namespace ringcast::media
