// Sends a request that may be repeated to its origin, and follows the redirects that its site allows.
#pragma once

#include "daemon/fetch/origin_request.h"

namespace ringcast {

struct FetchContext;

// `message` is one that `request` made.
net::Task<net::Upstream::Result> ask_origin(FetchContext& context, const OriginRequest& request,
                                            net::UpstreamRequest message);
// The same, for a range that the cache wants. A part that comes as a 200 is given as the 206 that it is.
net::Task<net::Upstream::Result> ask_origin_for_range(FetchContext& context, const OriginRequest& request,
                                                      net::UpstreamRequest message);

}  // namespace ringcast
