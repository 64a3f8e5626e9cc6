// The steps of a request that what is stored can't answer by itself: each leads a fetch, or waits for one.
#pragma once

#include "daemon/flow/call.h"

namespace ringcast {

// What earlier rounds of one request have learned.
struct Progress {
  unsigned rounds = 0;
  bool alone = false;    // Another viewer's fetch was no use, so don't wait for one again.
  bool refetch = false;  // The stored object can't serve this request, however fresh.
  bool whole = false;    // Nor could one fetch of a part of it.
  bool has_checked_length = false;
};

enum class Step : std::uint8_t { deliver, again, pass, answered };

// Whether this request may be given a response that was fetched for another.
bool may_share(const Call& call, const http::Freshness& freshness);

// For an object that is missing or stale. With Step::deliver, `found` is the one to answer from.
net::Task<Step> consult_origin(Call& call, Index::Found& found, Progress& progress);

// Whether the request's range reaches past an object that may have grown since it was stored.
bool needs_length_check(const Call& call, const Object& object, const http::Metadata& metadata,
                        bool is_fresh);
net::Task<Step> check_length(Call& call, const Index::Found& found, Progress& progress);

// For an object that is arriving for another viewer, and may never end. A segment soon does.
net::Task<Step> await_end(Call& call, const Object& object);

}  // namespace ringcast
