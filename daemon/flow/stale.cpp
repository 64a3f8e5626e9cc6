#include "daemon/flow/stale.h"

#include "daemon/fetch/first_fetch.h"
#include "daemon/fetch/sibling_source.h"

namespace ringcast {
namespace {

bool is_for_this_viewer(const Call& call, const Index::Found& found) {
  return found.object && (!call.wants.authorization || found.metadata->freshness.serves_authorized);
}

bool mark_stale(Call& call, std::string_view detail) {
  call.outcome.result = Result::stale;
  call.outcome.detail = detail;
  return true;
}

}  // namespace

// A sibling gets nothing stale this way, so that it doesn't go on to serve that for as long again.
bool serves_while_revalidating(Call& call, const Index::Found& found, Instant now) {
  const http::CacheControl& control = call.wants.control;
  if (call.asker().is_cache() || !is_for_this_viewer(call, found) || found.metadata->is_excerpt() ||
      control.no_store || control.only_if_cached ||
      !found.metadata->freshness.serves_while_revalidating(control, now))
    return false;
  Cache& cache = call.worker.cache;
  std::optional<http::RangeSpec> range;
  if (!call.wants.ranges.specs.empty() && found.object->joinable())
    range = http::first_fetch(call.wants.ranges, cache.slot_size);
  const CollapseGroup group = collapse_group_for(call.worker.cluster, *call.site, call.key(), range);
  const Index::Claim claim = cache.index.claim(call.key(), call.request.fields, found, group);
  if (claim.leads) {
    start_first_fetch(call.worker, {claim.pending,
                                    call.origin_request(),
                                    {call.worker.next_request_id(), nullptr},
                                    call.client.viewer,
                                    range,
                                    FirstFetch::Aim::slots,
                                    found,
                                    nullptr});
  }
  return mark_stale(call, "revalidating");
}

bool stands_in_for_error(Call& call, const Index::Found& found, const Answer& answer) {
  const unsigned status = answer.origin_status;
  const bool is_garbled = answer.error == net::Error::malformed || answer.error == net::Error::head_too_large;
  const bool is_unreachable = answer.error != net::Error::none && !is_garbled;
  const bool is_error = is_unreachable || is_garbled || status == 500 || (status >= 502 && status <= 504);
  if (!is_error || answer.object || !is_for_this_viewer(call, found)) return false;
  const http::Freshness& freshness = found.metadata->freshness;
  const Instant now = net::now();
  if (!freshness.serves_after_error(call.wants.control, now) &&
      !(is_unreachable && !call.wants.control.no_cache &&
        freshness.serves_when_unreachable(call.site->settings.stale_if_unreachable, now)))
    return false;
  call.outcome.origin_status = status;
  return mark_stale(call, is_unreachable ? "origin-unreachable" : "origin-error");
}

}  // namespace ringcast
