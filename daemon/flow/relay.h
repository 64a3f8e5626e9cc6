// Passes a response from the origin to one client without storing it, in constant memory.
#pragma once

#include "daemon/flow/call.h"

namespace ringcast {

// Forwards the client's own request, with its body, and relays the answer. What an unsafe method changes is
// purged before its client hears of it.
net::Task<> pass(Call& call);

// Answers from a response that was fetched for the cache and then not stored. `asked_range` is the Range that
// was sent, which may be wider than the client's. False, with nothing sent, if the client's own might get
// another answer.
net::Task<bool> relay_fetched(Call& call, net::Upstream::Lease connection, std::string asked_range);

}  // namespace ringcast
