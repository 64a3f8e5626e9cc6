// Who a request is from, and whether they may start.
#pragma once

#include "daemon/flow/call.h"

namespace ringcast {

// Sets the client's `cmcd` and `viewer`. False if the viewer is new and was turned away, with the response
// made.
bool admit_viewer(Call& call);

}  // namespace ringcast
