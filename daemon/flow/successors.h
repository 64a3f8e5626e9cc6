// What a viewer will ask for next: by its manifest, or else by its player's hint, or else by offset.
#pragma once

#include <boost/container/small_vector.hpp>

#include "daemon/flow/call.h"

namespace ringcast {

struct Successor {
  enum class Basis : std::uint8_t { manifest, offset, player };

  std::string key;
  std::optional<http::ByteRange> range;
  Basis basis = Basis::manifest;
  std::string target{};  // Set where it is known already. Otherwise request_for() works it out.
};
using Successors = boost::container::small_vector<Successor, 2>;

// `asked` is the bytes of the object that the call is for.
Successors successors_of(const Call& call, Object& object, http::ByteRange asked);

// The request by which this viewer would get it. Nothing if that isn't known, or isn't the viewer's to make.
std::optional<OriginRequest> request_for(Call& call, const Successor& successor, std::uint64_t offset);

}  // namespace ringcast
