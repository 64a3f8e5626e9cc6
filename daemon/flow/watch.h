// Answers a request from a broadcast.
#pragma once

#include "daemon/flow/call.h"

namespace ringcast {

// False, with nothing sent, if no broadcast is on the air for it.
net::Task<bool> watch_broadcast(Call& call);

}  // namespace ringcast
