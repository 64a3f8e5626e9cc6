// Common Media Client Data (CTA-5004), versions 1 and 2, from header fields or from the query.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "core/http/message.h"
#include "core/http/range.h"

namespace ringcast::media {

struct Cmcd {
  std::string session;                           // `sid`; empty if there is none.
  std::optional<std::uint64_t> bits_per_second;  // `br`.
  std::string
      next_reference;  // `nor`: a URI reference, relative to the request's own. Empty if there is none.
  std::optional<http::ByteRange> next_range;  // `nrr`, or the `r` parameter of `nor`.
  std::uint64_t kind = 0;  // A hash of `ot` and `sf`: the kind of track, and the streaming format.
};

// What is malformed is left out. Allocates nothing for a request without CMCD.
Cmcd parse_cmcd(const http::Request& request);

}  // namespace ringcast::media
