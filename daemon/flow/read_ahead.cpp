#include "daemon/flow/read_ahead.h"

#include "daemon/cache/reader.h"
#include "daemon/fetch/first_fetch.h"
#include "daemon/fetch/flash_source.h"
#include "daemon/fetch/sibling_source.h"
#include "daemon/flow/successors.h"

namespace ringcast {
namespace {

using Basis = Successor::Basis;

// A read-ahead that is in view. It owns all that it needs, since the call doesn't wait for it.
struct Prefetch {
  Successor next;
  OriginRequest request;
  std::uint64_t viewer;
  std::uint64_t adviser;
  FirstFetch::Aim aim;
  Instant valid_from;
  double chance;  // That it is read next.
  std::uint64_t likely_bytes;
};

// Whose word it is on, so that each can be backed off from apart. Players of one kind differ in their
// versions, and hls.js and dash.js in one browser only in their streaming format.
std::uint64_t adviser_of(const Call& call, const Site& site, Basis basis) {
  const std::uint64_t adviser = hash_text(site.id, static_cast<std::uint64_t>(basis));
  if (basis != Basis::player) return adviser;
  std::string agent(http::find(call.request.fields, "User-Agent").value_or(""));
  std::erase_if(agent, is_digit);
  return hash_pair(hash_text(agent, adviser), call.client.cmcd.kind);
}

// The bytes to fetch, or nothing if there is nothing to do.
std::optional<http::ByteRange> range_to_fetch(const Successor& next, const Index::Found& found,
                                              bool is_fresh) {
  if (is_fresh && found.metadata->is_excerpt()) return std::nullopt;
  http::ByteRange range = next.range.value_or(http::ByteRange{0, http::kOpenEnd});
  range.end = std::min({range.end, range.begin + ring::kMaxReadAheadBytes,
                        is_fresh ? found.object->length().value_or(0) : http::kOpenEnd});
  if (is_fresh && (range.begin >= range.end || found.object->has(range))) return std::nullopt;
  // What must be validated for each viewer can't be made ready for one.
  if (found.object && !is_fresh && found.metadata->freshness.lifetime == Duration::zero())
    return std::nullopt;
  return range;
}

bool is_fresh_now(const Index::Found& found, Instant valid_from) {
  return found.object && found.metadata->freshness.received >= valid_from &&
         (found.metadata->freshness.satisfies({}, net::now()) || found.object->is_arriving());
}

// False if part of the range is missing that it may not fetch.
bool fill_gaps(Worker& worker, Object& object, http::ByteRange range, const storage::Purpose& purpose,
               const OriginRequest& request) {
  Reader reader({worker.loop, purpose, /*may_fetch=*/purpose.watcher != nullptr}, object, range);
  const Reader::Coverage coverage = reader.open(/*however_far=*/true);
  for (FillWriter& fill : reader.take_new_fills()) {
    fill.write_unasked(range.end);
    start_fill(worker, std::move(fill), request);
  }
  return coverage != Reader::Coverage::unavailable;
}

void fetch_from_origin(Worker& worker, Prefetch prefetch, const Index::Found& found, bool is_fresh,
                       http::ByteRange range) {
  Cache& cache = worker.cache;
  std::optional<http::RangeSpec> spec;
  if (prefetch.next.range) spec = http::first_fetch({{http::RangeSpec{range}}}, cache.slot_size);
  if (prefetch.aim == FirstFetch::Aim::excerpt) spec = {range};
  Index::Claim claim;
  if (!is_fresh) {
    claim = cache.index.claim(
        prefetch.next.key, prefetch.request.fields(), found,
        collapse_group_for(worker.cluster, prefetch.request.site(), prefetch.next.key, spec));
    if (!claim.leads) return;
  }
  auto answer = worker.read_aheads.ask({prefetch.adviser, prefetch.viewer, prefetch.chance,
                                        prefetch.next.range ? range.size() : prefetch.likely_bytes},
                                       net::now());
  auto* grant = std::get_if<ReadAheadLedger::Grant>(&answer);
  worker.counters.read_aheads[grant != nullptr ? ReadAheadStart::begun : std::get<ReadAheadStart>(answer)]
      .add();
  if (grant == nullptr) {
    if (claim.pending) cache.index.settle(claim.pending, {.is_inconclusive = true});
    return;
  }

  const storage::Purpose purpose{
      .request = worker.next_request_id(), .watcher = grant->watcher, .is_read_ahead = true};
  prefetch.request.hold(std::move(grant->permit));
  if (is_fresh) {
    fill_gaps(worker, *found.object, range, purpose, prefetch.request);
    return;
  }
  start_first_fetch(worker, {claim.pending, std::move(prefetch.request), purpose, prefetch.viewer, spec,
                             prefetch.aim, found, nullptr});
}

// Flash costs no transit, so what comes from there is outside the ledger.
net::Task<> run_prefetch(Worker& worker, Prefetch prefetch, Index::Found found) {
  const bool has_flash = worker.cache.flash != nullptr;
  if (!found.object && has_flash)
    found = co_await restore_object(worker, prefetch.request.site(), prefetch.next.key,
                                    prefetch.request.fields(), std::nullopt);
  const bool is_fresh = is_fresh_now(found, prefetch.valid_from);
  const auto range = range_to_fetch(prefetch.next, found, is_fresh);
  if (!range || worker.loop.shutting_down()) co_return;
  const storage::Purpose purpose{
      .request = worker.next_request_id(), .watcher = nullptr, .is_read_ahead = true};
  if (is_fresh && has_flash && fill_gaps(worker, *found.object, *range, purpose, prefetch.request)) co_return;
  if ((is_fresh && !found.object->joinable()) || prefetch.request.site().settings.signing.goes_to_origin)
    co_return;
  // The object may vary on a field that read-ahead doesn't send.
  if (found.object) {
    const Object::Identity& identity = found.object->identity();
    if (identity.vary.variant(prefetch.request.fields()) != identity.variant) co_return;
  }
  fetch_from_origin(worker, std::move(prefetch), found, is_fresh, *range);
}

void consider(Call& call, Successor next, const ring::Access& access, std::uint64_t offset) {
  Cache& cache = call.worker.cache;
  Index::Found found = cache.index.find(next.key, call.request.fields);
  const bool is_excerpt = found.object && found.metadata->is_excerpt();
  // After a seek, nothing shows yet that the viewer will read on.
  if (next.basis != Basis::player && media::could_be_piece(access.request, cache.slot_size) && found.object &&
      found.object->piece_with(access.request))
    return;
  if (!is_excerpt && !range_to_fetch(next, found, is_fresh_now(found, call.location->valid_from))) return;

  // Only now, with a fetch in view, are the shared locks taken.
  const Hint hint = cache.index.recall(next.key, net::now());
  const bool is_growing =
      hint == Hint::growing && next.range && next.range->size() <= ring::kMaxReadAheadBytes;
  if (cache.ram.strained() || (hint != Hint::none && !is_growing) || (is_excerpt && !is_growing)) return;
  const double chance =
      next.basis == Basis::player ? 1 : cache.ram.chance_of_next(access, next.basis == Basis::manifest);
  if (chance < ring::kLeastChanceToReadAhead) return;
  std::optional<OriginRequest> request = request_for(call, next, offset);
  if (!request) return;
  if (is_growing) {
    request->name_range(*next.range);
    found = cache.index.find(next.key, request->fields());
  }
  const std::uint64_t adviser = adviser_of(call, request->site(), next.basis);
  const auto aim = is_growing ? FirstFetch::Aim::excerpt : FirstFetch::Aim::slots;
  net::spawn(run_prefetch(
      call.worker,
      {std::move(next), std::move(*request), call.client.viewer, adviser, aim, call.location->valid_from,
       chance, std::min(access.request.size(), ring::kMaxReadAheadBytes)},
      std::move(found)));
}

}  // namespace

void read_ahead(Call& call, Object& object, const ring::Access& access) {
  if (!call.site->settings.read_ahead || call.asker().is_operator() || call.wants.authorization ||
      call.wants.control.only_if_cached || call.wants.control.no_store) {
    return;
  }
  const std::uint64_t last_byte = (call.outcome.part ? call.outcome.part->range.end : access.request.end) - 1;
  for (Successor& next : successors_of(call, object, access.request))
    consider(call, std::move(next), access, last_byte);
}

}  // namespace ringcast
