// A request, top to bottom: match a site, authorise and admit the viewer, make the key, find the object in
// RAM or on flash, ask the origin about it if need be, and deliver its slots. Whatever the cache can't answer
// is passed through.
#include "daemon/flow/request_flow.h"

#include <spdlog/spdlog.h>

#include "daemon/fetch/flash_source.h"
#include "daemon/fetch/manifest_check.h"
#include "daemon/flow/authorise.h"
#include "daemon/flow/consult.h"
#include "daemon/flow/delivery.h"
#include "daemon/flow/field_rules.h"
#include "daemon/flow/forward.h"
#include "daemon/flow/record.h"
#include "daemon/flow/relay.h"
#include "daemon/flow/stale.h"
#include "daemon/flow/tunnel.h"
#include "daemon/flow/viewer.h"
#include "daemon/flow/viewing.h"
#include "daemon/flow/watch.h"

namespace ringcast {
namespace {

using namespace std::chrono_literals;

// Each round that ends without an answer lost a race with a purge, an eviction or a new version.
constexpr unsigned kMaxRounds = 8;

bool has_looped(const Call& call) {
  return std::ranges::any_of(call.request.fields, [&](const http::Field& field) {
    return iequals(field.name, "CDN-Loop") && field.value.find(call.worker.loop_id) != std::string_view::npos;
  });
}

std::optional<Refusal> check(const Call& call) {
  if (call.site == nullptr) {
    return Refusal{421, Cause::no_site, "destination_not_found",
                   "no site is configured for this host and path"};
  }
  if (has_looped(call))
    return Refusal{502, Cause::loop, "proxy_loop_detected", "this request has been here before"};
  if (http::hops_left(call.request) == 0)
    return refusal_for(net::Rejection{501, "Max-Forwards ends at this proxy"});
  return check_client(call);
}

// It needs no token, so that a page can read why its real request is refused.
void answer_preflight(Call& call) {
  call.outcome.result = Result::pass;
  call.append_trace(call.exchange.begin_head(204));
  call.exchange.end_head(0);
  call.exchange.finish();
}

// Gives the call its site and what it wants. False if it has been answered.
bool authorise(Call& call) {
  identify_client(call);
  auto refusal = call.exchange.link().role == net::Role::server ? std::nullopt : check_forwarding(call);
  if (!refusal) match_site(call);
  if (!refusal) refusal = check(call);
  if (!refusal && !call.site->settings.cors.origins.empty() && access::is_preflight(call.request)) {
    answer_preflight(call);
    return false;
  }
  if (!refusal) refusal = check_tokens(call);
  if (refusal) {
    call.refuse(*refusal);
    return false;
  }
  apply_request_rules(call);
  call.wants = http::Wants::of(call.request);
  if (call.worker.icp != nullptr && call.wants.control.only_if_cached) {
    if (Sibling* peer = call.worker.icp->peer_at(call.client_text())) call.recognise(*peer);
  }
  if (!call.site->settings.honour_client_directives && !call.asker().is_cache()) call.wants.control = {};
  return true;
}

bool is_fresh(const Call& call, const Index::Found& found, Instant now) {
  const http::Freshness& freshness = found.metadata->freshness;
  // A response that is still arriving is as new as it can be, whatever its heuristic lifetime.
  const bool being_made = freshness.heuristic && found.object->is_arriving() && !call.wants.control.no_cache;
  return may_share(call, freshness) && (being_made || freshness.satisfies(call.wants.control, now));
}

// What the stored object, if any, lacks to answer.
enum class Lack : std::uint8_t { nothing, approval, length, end };

Lack lack_of(Call& call, const Index::Found& found, const Progress& progress, Instant now) {
  if (!found.object || progress.refetch) return Lack::approval;
  call.location = call.worker.locator.follow(*found.object, call.client.viewer, now);
  if (found.metadata->freshness.received < call.location->valid_from) return Lack::approval;
  if (!found.object->extent().takes_viewers(now)) return Lack::end;
  const bool fresh = is_fresh(call, found, now);
  if (!progress.has_checked_length && needs_length_check(call, *found.object, *found.metadata, fresh))
    return Lack::length;
  return fresh || serves_while_revalidating(call, found, now) ? Lack::nothing : Lack::approval;
}

net::Task<Step> make_up_for(Lack lack, Call& call, Index::Found& found, Progress& progress) {
  if (lack == Lack::length) co_return co_await check_length(call, found, progress);
  if (lack == Lack::end) co_return co_await await_end(call, *found.object);
  const Step step = co_await consult_origin(call, found, progress);
  if (step == Step::deliver)
    call.location = call.worker.locator.follow(*found.object, call.client.viewer, net::now());
  co_return step;
}

// False if the request is to be passed through, after a delivery that sent nothing.
bool may_try_again(Call& call, Delivery delivery, Progress& progress) {
  // A sibling's copy may be the cause.
  call.avoids_siblings = true;
  progress.refetch = delivery == Delivery::lacking;
  if (delivery == Delivery::ask_origin) return false;
  return !(progress.refetch && call.outcome.result == Result::miss && std::exchange(progress.whole, true));
}

}  // namespace

net::Task<bool> answer_from_cache(Call& call) {
  Cache& cache = call.worker.cache;
  const bool may_watch =
      call.asker().is_viewer() && !call.wants.authorization && call.site->is_broadcast(call.request.target);
  for (Progress progress; progress.rounds < kMaxRounds; ++progress.rounds) {
    if (may_watch && co_await watch_broadcast(call)) co_return true;
    Index::Found found = cache.index.find(call.key(), call.request.fields);
    if (!found.object && cache.flash && progress.rounds == 0)
      found = co_await restore_object(call.worker, *call.site, std::string(call.key()), call.request.fields,
                                      call.client.viewer);
    const Instant now = progress.rounds == 0 ? call.exchange.arrived() : net::now();
    call.outcome.result = Result::hit;
    call.outcome.forwarded = {};
    call.outcome.origin_status = 0;
    if (const Lack lack = lack_of(call, found, progress, now); lack != Lack::nothing) {
      const Step step = co_await make_up_for(lack, call, found, progress);
      if (step == Step::again) continue;
      if (step != Step::deliver) co_return step == Step::answered;
    }
    if (now >= found.object->reread_after.load() && call.keying.spelling == http::Spelling::as_asked)
      check_manifest(call.worker, *found.object, call.manifest_source());
    if (call.asker().is_viewer()) note_viewer(call, *found.object, *found.metadata, now);
    const Delivery delivery = co_await deliver(call, *found.object, *found.metadata);
    if (delivery == Delivery::answered) co_return true;
    if (!may_try_again(call, delivery, progress)) break;
  }
  co_return false;
}

net::Task<> answer_operator(Call& call, bool takes_stale) {
  apply_request_rules(call);
  call.wants = http::Wants::of(call.request);
  if (takes_stale) call.wants.control.max_stale = http::kLongestDelta;
  const bool answered = co_await answer_from_cache(call);
  if (!answered) co_await pass(call);
}

net::Task<> Proxy::handle(net::Exchange& exchange) {
  Call call(worker_, exchange, exchange.request(), Asker::viewer());
  const http::Request& request = call.request;
  const net::Role role = exchange.link().role;
  if (!authorise(call)) co_return record(call);
  if (request.method == "CONNECT") {
    co_await tunnel(call);
  } else if (admit_viewer(call)) {
    if (role == net::Role::interceptor) call.is_cacheable = co_await goes_to_its_host(call);
    const bool is_read = request.method == "GET" || request.method == "HEAD";
    bool answered = false;
    if (is_read && !request.has_body && call.is_cacheable) answered = co_await answer_from_cache(call);
    if (!answered && call.wants.control.only_if_cached) {
      call.outcome.forwarded = {};
      call.refuse({504, Cause::not_cached, "proxy_internal_response",
                   "not in the cache, and only-if-cached was asked"});
    } else if (!answered) {
      if (call.outcome.forwarded.empty())
        call.outcome.forwarded = is_read ? (call.is_cacheable ? "request" : "bypass") : "method";
      co_await pass(call);
    }
  }
  record(call);
}

void Proxy::reject(net::Exchange& exchange, const net::Rejection& rejection) {
  Call call(worker_, exchange, exchange.request(), Asker::viewer());
  call.refuse(refusal_for(rejection));
  record(call);
}

void Proxy::on_accept_delayed() {
  worker_.counters.errors[Cause::accept_delayed].add();
  if (net::now() < next_accept_warning_) return;
  next_accept_warning_ = net::now() + 10s;
  spdlog::warn("new clients are waiting: out of file descriptors, or at limits.connections");
}

}  // namespace ringcast
