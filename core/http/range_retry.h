// What to ask next of an origin whose answer to a range is not to be taken at its word.
#pragma once

#include <optional>

#include "core/http/range.h"

namespace ringcast::http {

struct RangeRetry {
  std::optional<RangeSpec> range;  // Nothing for the whole object.
};

// Nothing if the response will do. Each retry asks in a plainer way than the last, so three are the most.
std::optional<RangeRetry> retry_for(const RangeSpec& asked, const Response& response,
                                    std::uint64_t slot_size);

// Whether an error may be the answer to the range, and not to the URL.
constexpr bool may_object_to_range(unsigned status) {
  return status == 400 || status == 403 || status == 413 || status == 416 || status == 501;
}

}  // namespace ringcast::http
