// Makes a broadcast of an origin's endless response, and feeds it for as long as anyone watches.
#pragma once

#include "daemon/broadcast/broadcast.h"
#include "daemon/fetch/origin_request.h"

namespace ringcast {

struct FetchContext;

// Takes the connection and goes on apart from the caller, unless the response can't be a broadcast: it has a
// length, is one viewer's own, or is in a format that can't be joined in the middle.
net::Task<bool> start_broadcast(FetchContext& context, net::Upstream::Lease& connection,
                                const OriginRequest& request, std::string key, std::uint64_t leader);

}  // namespace ringcast
