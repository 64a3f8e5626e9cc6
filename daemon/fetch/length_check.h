// Finds out whether a file has grown since it was stored, as a live stream's single file does.
#pragma once

#include "daemon/cache/index.h"
#include "daemon/fetch/origin_request.h"

namespace ringcast {

struct FetchContext;

// Asks the origin for one byte, apart from the caller. It confirms the object's length or retires the object,
// and then settles the pending request, with an error if it did neither.
void start_length_check(FetchContext& context, PendingPtr pending, ObjectRef object, OriginRequest request);

}  // namespace ringcast
