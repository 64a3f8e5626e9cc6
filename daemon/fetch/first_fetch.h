// The request that finds out what a key is now: it makes a new object, renews a stale one, or stores nothing.
#pragma once

#include <memory>
#include <optional>

#include "daemon/cache/index.h"
#include "daemon/fetch/origin_request.h"
#include "net/server/exchange.h"

namespace ringcast {

struct FetchContext;

// The request that caused a fetch, which is on the same loop.
struct Leader {
  net::Exchange* exchange = nullptr;  // While it waits, for interim responses.
  net::Upstream::Lease unstored{};    // Where a response that isn't stored is left for it,
  std::string asked_range{};          // and the Range that it answers.
};

struct FirstFetch {
  enum class Aim : std::uint8_t {
    slots,     // Those of the range, or of the whole object if there is none.
    piece,     // Just the range, unless the response can't be joined to others.
    unsliced,  // The whole object, however little of it is read.
    excerpt,  // Just the range, of a file that is growing. Each is stored apart, as each has its own version.
    broadcast,  // As `slots`, but a response that doesn't end becomes a broadcast.
  };

  PendingPtr pending;
  OriginRequest request;
  storage::Purpose purpose;
  std::uint64_t viewer = 0;
  std::optional<http::RangeSpec> range{};
  Aim aim = Aim::slots;
  Index::Found stale{};              // The object to revalidate, if any.
  std::shared_ptr<Leader> leader{};  // Null if nobody waits for it.
};

// Runs apart from the caller, settles the pending request, and goes on to fill what it made.
void start_first_fetch(FetchContext& context, FirstFetch fetch);

}  // namespace ringcast
