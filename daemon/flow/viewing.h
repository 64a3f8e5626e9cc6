// What a viewer's request shows of the order of objects, and of the titles that are worth filling.
#pragma once

#include "daemon/flow/call.h"

namespace ringcast {

// It may give the call a better location.
void note_viewer(Call& call, Object& object, const http::Metadata& metadata, Instant now);

}  // namespace ringcast
