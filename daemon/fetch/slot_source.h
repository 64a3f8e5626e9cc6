// The places that a fill can get slots from.
#pragma once

#include "daemon/cache/fill_writer.h"
#include "daemon/fetch/origin_request.h"

namespace ringcast {

struct FetchContext;

class SlotSource {
 public:
  virtual ~SlotSource() = default;
  // Writes what it can of the fill's remaining bytes. Unless the result is `done`, `changed` or `lost`, the
  // next source goes on from there.
  virtual net::Task<FillEnd> supply(FillWriter& fill, const OriginRequest& request) = 0;
};

// Asks the context's sources in turn for what remains of a fill.
net::Task<FillEnd> ask_sources(FetchContext& context, FillWriter& fill, const OriginRequest& request);

// Runs a fill to its end, apart from the caller.
void start_fill(FetchContext& context, FillWriter fill, OriginRequest request);

}  // namespace ringcast
