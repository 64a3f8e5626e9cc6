// Fetches a viewer's write slot: what it will ask for next.
#pragma once

#include "daemon/flow/call.h"

namespace ringcast {

// For a call that is being answered from `object`, and whose latest slot was `access`. Whatever becomes of
// the fetch, the call is unaffected.
void read_ahead(Call& call, Object& object, const ring::Access& access);

}  // namespace ringcast
