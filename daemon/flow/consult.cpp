#include "daemon/flow/consult.h"

#include "daemon/fetch/first_fetch.h"
#include "daemon/fetch/length_check.h"
#include "daemon/fetch/sibling_source.h"
#include "daemon/flow/relay.h"
#include "daemon/flow/stale.h"

namespace ringcast {
namespace {

using namespace std::chrono_literals;
using Aim = FirstFetch::Aim;

constexpr unsigned kMaxCollapsedRounds = 3;
constexpr std::uint64_t kMaxUnaskedBytes = 32 * kMiB;
// What is stored can give most of the range, so an origin that hangs is waited for only this long.
constexpr Duration kLengthPatience = 1s;
constexpr Duration kEndPatience = 500ms;
constexpr Duration kEndCheck = 10ms;

std::string_view reason_to_forward(const Index::Found& found, const Progress& progress) {
  if (!found.object) return found.has_other_variants ? "vary-miss" : "uri-miss";
  if (progress.refetch) return "partial";
  return found.metadata->freshness.satisfies({}, net::now()) ? "request" : "stale";
}

bool can_be_satisfied(const http::Wants& wants, const Object& object) {
  return std::ranges::all_of(wants.ranges.specs, [&object](const http::RangeSpec& spec) {
    return spec.suffix || spec.range.begin < object.extent().end();
  });
}

// Nothing if the client has left.
net::Task<std::optional<Answer>> await_answer(Call& call, Pending& pending, Instant deadline = net::kNever) {
  const net::SignalPtr signal = net::Signal::make(call.worker.loop);
  net::Waiter waiter;
  while (pending.add_waiter(waiter, call.worker.loop, *signal)) {
    const bool is_here = co_await call.wait_for(*signal, deadline);
    if (is_here && net::now() < deadline) continue;
    if (is_here) co_return Answer{.error = net::Error::timeout};
    break;
  }
  co_return pending.answer();
}

// Decides what a request does with the origin's answer to its own fetch, or to one that it waited for.
Step accept(Call& call, const Answer& answer, bool led, Index::Found& found, Progress& progress) {
  if (answer.is_inconclusive && !answer.object) return Step::again;
  call.outcome.origin_status = answer.origin_status;
  if (answer.error != net::Error::none) {
    call.refuse(refusal_for(answer.error));
    return Step::answered;
  }
  if (!led) {
    progress.alone = !answer.object || !may_share(call, answer.metadata->freshness);
    if (progress.alone || !answer.object->extent().takes_viewers(net::now())) return Step::again;
    const Object::Identity& identity = answer.object->identity();
    if (identity.vary.variant(call.request.fields) != identity.variant) return Step::again;
  }
  const Result own = answer.origin_status == 304 ? Result::revalidated : Result::miss;
  call.outcome.result = led ? own : Result::collapsed;
  found = {answer.object, answer.metadata};
  return Step::deliver;
}

struct Plan {
  Aim aim = Aim::slots;
  std::optional<http::RangeSpec> range{};
};

// Nothing if the client's own request is to be passed on.
std::optional<Plan> plan_fetch(const Call& call, const Index::Found& found, const Progress& progress,
                               Hint hint) {
  const Worker& worker = call.worker;
  const auto& specs = call.wants.ranges.specs;
  const bool wants_all =
      specs.empty() || (specs.size() == 1 && specs.front().range == http::ByteRange{0, http::kOpenEnd});
  if (wants_all && call.asker().is_viewer() && call.site->is_broadcast(call.request.target) &&
      !worker.locator.lists(call.key()))
    return Plan{Aim::broadcast};
  if (hint == Hint::endless && !found.object) return std::nullopt;
  if (hint == Hint::growing && !specs.empty() && call.asker().sibling() == nullptr) {
    const bool is_closed =
        specs.size() == 1 && !specs.front().suffix && specs.front().range.end < http::kOpenEnd;
    return is_closed && !call.wants.if_range ? std::optional(Plan{Aim::excerpt, specs.front()})
                                             : std::nullopt;
  }
  // Parts of an object without a validator would only keep replacing each other.
  const bool fits_whole =
      progress.refetch && found.object && !found.metadata->is_excerpt() &&
      found.object->length() <= std::min(kMaxUnaskedBytes, worker.cache.whole_object_limit);
  if (hint == Hint::unsliced || fits_whole) return Plan{Aim::unsliced};
  if (specs.empty() || progress.whole) return Plan{};
  if (!progress.refetch && !specs.front().suffix &&
      worker.locator.is_scattered(call.key(), specs.front().range))
    return Plan{Aim::piece, specs.front()};
  return Plan{Aim::slots, http::first_fetch(call.wants.ranges, worker.cache.slot_size)};
}

}  // namespace

bool may_share(const Call& call, const http::Freshness& freshness) {
  return freshness.reusable && (!call.wants.authorization || freshness.serves_authorized);
}

net::Task<Step> consult_origin(Call& call, Index::Found& found, Progress& progress) {
  Cache& cache = call.worker.cache;
  const http::Wants& wants = call.wants;
  call.outcome.forwarded = reason_to_forward(found, progress);
  if (call.request.method == "HEAD" || wants.control.no_store || wants.control.only_if_cached)
    co_return Step::pass;

  const Hint hint = cache.index.recall(call.key(), net::now());
  const std::optional<Plan> plan = plan_fetch(call, found, progress, hint);
  // A channel is shared though it is never stored.
  const bool may_be_broadcast = plan && plan->aim == Aim::broadcast;
  const bool personal = (hint == Hint::personal && !may_be_broadcast) ||
                        (hint == Hint::personal_if_authorized && wants.authorization);
  if (!plan || (personal && !found.object && (wants.conditional || plan->range))) co_return Step::pass;
  const bool may_collapse = !personal && !progress.alone && progress.rounds < kMaxCollapsedRounds &&
                            (!found.object || found.metadata->freshness.reusable);
  const CollapseGroup group =
      call.asker().sibling() != nullptr
          ? CollapseGroup::here
          : collapse_group_for(call.worker.cluster, *call.site, call.key(), plan->range);
  const Index::Claim claim =
      cache.index.claim(call.key(), call.request.fields, found, may_collapse ? group : CollapseGroup::none);
  if (!claim.pending) co_return Step::again;

  const auto leader =
      std::make_shared<Leader>(Leader{call.asker().sibling() == nullptr ? &call.exchange : nullptr});
  if (claim.leads) {
    start_first_fetch(call.worker,
                      {claim.pending, call.origin_request(), call.purpose(), call.client.viewer, plan->range,
                       plan->aim, progress.refetch ? Index::Found{} : found, leader});
  }
  const std::optional<Answer> answer = co_await await_answer(call, *claim.pending);
  leader->exchange = nullptr;
  if (!answer) co_return Step::answered;
  if (!progress.refetch && stands_in_for_error(call, found, *answer)) co_return Step::deliver;
  if (!leader->unstored) co_return accept(call, *answer, claim.leads, found, progress);
  found = {};
  if (call.asker().sibling() != nullptr) co_return Step::pass;
  call.outcome.origin_status = answer->origin_status;
  const bool answered = co_await relay_fetched(call, std::move(leader->unstored), leader->asked_range);
  co_return answered ? Step::answered : Step::pass;
}

// A range that begins past the end would get 416, which no player survives, so that is always checked. One
// that only ends there is usual for a file's last range, and for a client that asks for "the first MiB". A
// stale object is about to be asked after anyway.
bool needs_length_check(const Call& call, const Object& object, const http::Metadata& metadata,
                        bool is_fresh) {
  const Extent& extent = object.extent();
  const http::Wants& wants = call.wants;
  if (!http::reaches_past(wants.ranges, extent.end()) || metadata.status != 200 || call.asker().is_cache() ||
      wants.control.only_if_cached || extent.was_measured_since(call.exchange.arrived()))
    return false;
  if (!can_be_satisfied(wants, object)) return true;
  const Location& location = *call.location;
  if (!is_fresh || location.role == Location::Role::segment ||
      http::is_live_range(wants.ranges.specs.front().range))
    return false;
  if (location.role == Location::Role::file) return location.is_live;
  return !extent.is_settled() && wants.ranges.specs.front().range.begin > 0;
}

net::Task<Step> check_length(Call& call, const Index::Found& found, Progress& progress) {
  const Index::Claim claim =
      call.worker.cache.index.claim(call.key(), call.request.fields, found, CollapseGroup::for_length);
  if (!claim.pending) co_return Step::again;
  if (claim.leads) start_length_check(call.worker, claim.pending, found.object, call.origin_request());
  const Instant deadline =
      can_be_satisfied(call.wants, *found.object) ? net::now() + kLengthPatience : net::kNever;
  const std::optional<Answer> answer = co_await await_answer(call, *claim.pending, deadline);
  if (!answer) co_return Step::answered;
  // A check that was under way before this request came may have missed what it asks for.
  progress.has_checked_length = claim.leads || progress.rounds > 0 || answer->error != net::Error::none;
  co_return Step::again;
}

net::Task<Step> await_end(Call& call, const Object& object) {
  const Instant deadline = object.extent().begun() + kEndPatience;
  for (bool is_running = true;
       is_running && !object.length() && !object.is_retired() && net::now() < deadline;)
    is_running = co_await call.worker.loop.sleep(kEndCheck);
  call.outcome.forwarded = "uri-miss";
  co_return object.length() ? Step::again : Step::pass;
}

}  // namespace ringcast
