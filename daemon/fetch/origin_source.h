// Fills slots from the origin, checking every answer against the version that the object already is.
#pragma once

#include "daemon/fetch/slot_source.h"

namespace ringcast {

class OriginSource final : public SlotSource {
 public:
  explicit OriginSource(FetchContext& context) : context_(context) {}

  net::Task<FillEnd> supply(FillWriter& fill, const OriginRequest& request) override;

 private:
  // For a fill that the origin has refused. Nothing if the request has no earlier response with its bytes.
  net::Task<std::optional<FillEnd>> supply_from_standby(FillWriter& fill, const OriginRequest& request,
                                                        unsigned status);

  FetchContext& context_;
};

// Moves a response's body into a fill, and leaves in `supply` what the fill didn't want. The result is
// `broken` if the fill wants more than the response gave. `count` is told of bytes that aren't from an
// origin.
net::Task<FillEnd> pour(FetchContext& context, Supply& supply, FillWriter& fill, Duration timeout,
                        std::function<void(std::size_t)> count = nullptr);
// The same from the origin. What is left goes to the request's standby, if it has one.
net::Task<FillEnd> pour_from_origin(FetchContext& context, Supply supply, FillWriter& fill,
                                    const OriginRequest& request);

// Whether a response provably holds the next bytes of a fill.
bool can_fill(const http::Response& response, const FillWriter& fill, const OriginRequest& request);

}  // namespace ringcast
