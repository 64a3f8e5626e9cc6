#include "daemon/fetch/first_fetch.h"

#include "core/base/hash.h"
#include "core/http/range_retry.h"
#include "core/http/unkeyed.h"
#include "daemon/fetch/ask_origin.h"
#include "daemon/fetch/assessment.h"
#include "daemon/fetch/broadcast_feed.h"
#include "daemon/fetch/context.h"
#include "daemon/fetch/manifest_check.h"
#include "daemon/fetch/new_object.h"
#include "daemon/fetch/origin_source.h"
#include "daemon/fetch/sibling_source.h"

namespace ringcast {
namespace {

using http::Unstored;
using Aim = FirstFetch::Aim;

constexpr int kMaxRangeRetries = 3;
// A body that has not shown by then whether it is a manifest is taken to be one viewer's.
constexpr Duration kSessionPatience{2000};

class Fetcher {
 public:
  Fetcher(FetchContext& context, FirstFetch fetch)
      : context_(context),
        cache_(context.cache),
        fetch_(std::move(fetch)),
        site_(fetch_.request.site()),
        key_(fetch_.pending->key()),
        wanted_(fetch_.range) {}
  Fetcher(const Fetcher&) = delete;
  Fetcher& operator=(const Fetcher&) = delete;
  // Nobody is left waiting, whatever ended the fetch.
  ~Fetcher() { settle({{}, nullptr, 0, net::Error::cancelled}); }

  net::Task<> run() {
    // One may have begun since the leader looked.
    if (fetch_.aim == Aim::broadcast && context_.broadcasts.find(key_, fetch_.request.fields()))
      co_return settle({.is_inconclusive = true});
    const std::string conditions = revalidation_lines();
    if ((context_.cluster || context_.icp) && (fetch_.aim == Aim::slots || fetch_.aim == Aim::piece)) {
      const bool is_done = co_await run_from_sibling(conditions);
      if (is_done) co_return;
      sibling_ = nullptr;
    }
    net::Upstream::Result result = co_await ask(conditions);
    if (result.connection && result.connection->response().status == 304 && !conditions.empty()) {
      if (is_confirmed_by(result.connection->response()))
        co_return renew(result.connection->response().fields);
      result = co_await ask("");
    }
    for (int retries = 0; retries < kMaxRangeRetries && result.connection; ++retries) {
      const auto retry = retry_after(result.connection->response());
      if (!retry) break;
      fetch_.range = retry->range;
      result.connection.reset();
      result = co_await ask("");
    }
    if (!result.connection) co_return settle({{}, nullptr, 0, result.error});
    if (fetch_.aim == Aim::broadcast) {
      const bool has_begun =
          co_await start_broadcast(context_, result.connection, fetch_.request, key_, fetch_.purpose.request);
      if (has_begun) co_return settle({.is_inconclusive = true});
    }
    const bool is_shareable = co_await check_for_session(result.connection);
    if (!is_shareable) co_return;
    is_manifest_ = co_await looks_like_manifest(*result.connection, fetch_.request.target());

    std::optional<NewObject> stored = store(result.connection);
    if (stored) co_await run_fill(stored->fill, std::move(result.connection), stored->body);
  }

 private:
  // A 304 says nothing of a stored error or redirect: the file may have come since, with an older date.
  [[nodiscard]] std::string revalidation_lines() const {
    const MetadataPtr& stale = fetch_.stale.metadata;
    if (!stale || stale->status / 100 != 2 || stale->is_excerpt()) return "";
    return stale->validators.revalidation_lines(site_.settings.versions);
  }

  [[nodiscard]] bool is_confirmed_by(const http::Response& not_modified) const {
    const MetadataPtr& stale = fetch_.stale.metadata;
    return stale && http::confirms(stale->validators, http::Validators::of(not_modified.fields),
                                   site_.settings.versions);
  }

  [[nodiscard]] std::optional<http::ByteRange> wanted_piece() const {
    return fetch_.aim == Aim::piece && wanted_ ? std::optional(wanted_->range) : std::nullopt;
  }

  // A response that won't be stored is passed on as it is.
  [[nodiscard]] bool is_piece_in(const http::Response& response) const {
    return assess(fetch_.request, response, provenance()).unstored ||
           piece_in(response, fetch_, cache_.slot_size);
  }

  [[nodiscard]] std::optional<http::RangeRetry> retry_after(const http::Response& response) const {
    if (!fetch_.range || fetch_.aim == Aim::excerpt) return std::nullopt;
    if (response.status == 206 && fetch_.range->range == wanted_piece() && !is_piece_in(response))
      return http::RangeRetry{http::first_fetch({{*fetch_.range}}, cache_.slot_size)};
    if (response.status != 206) return http::retry_for(*fetch_.range, response, cache_.slot_size);
    // A part of an object that is still being made is had from the whole, which viewers can share.
    const auto body = claim_of(response);
    const bool is_being_made = body && !body->length && body->range.end != http::kOpenEnd &&
                               body->range.begin < http::kMaxGrowingPrefix &&
                               fetch_.range->range.end != http::kLiveEnd &&
                               !assess(fetch_.request, response, provenance()).unstored;
    return is_being_made ? std::optional(http::RangeRetry{{{{0, http::kLiveEnd}}}}) : std::nullopt;
  }

  // What the key leaves out is one viewer's, so a manifest or a redirect that repeats it is that viewer's
  // too. False if that, or an error, has settled the fetch.
  net::Task<bool> check_for_session(net::Upstream::Lease& connection) {
    const http::Unkeyed unkeyed(fetch_.request.sent_target(), http::target_of_key(key_));
    if (unkeyed.empty() || assess(fetch_.request, connection->response(), provenance()).unstored)
      co_return true;
    const Duration timeout = site_.settings.progress_timeout;
    const ManifestPeek peek =
        co_await peek_manifest(*connection, fetch_.request.target(), kSessionPatience, timeout);
    if (peek.is_manifest && peek.error != net::Error::none && peek.error != net::Error::exhausted) {
      settle({{}, nullptr, 0, peek.error});
      co_return false;
    }
    const std::string_view location = http::find(connection->response().fields, "Location").value_or("");
    const bool is_personal = peek.text ? unkeyed.appears_in(*peek.text)
                                       : peek.is_manifest || peek.error != net::Error::none ||
                                             (!location.empty() && unkeyed.appears_in(location));
    if (is_personal) decline(connection, Unstored::session);
    co_return !is_personal;
  }

  // A sibling has rules of its own, and may not know of our purge. A shard's rules are ours.
  [[nodiscard]] bool is_young_enough(const http::Response& response) const {
    const http::Freshness freshness = assess(fetch_.request, response, provenance()).metadata->freshness;
    const Instant now = net::now();
    const auto purged = cache_.last_purged(key_);
    // Age counts whole seconds.
    if (purged && freshness.age(now) > now - std::min(*purged, requested_) + std::chrono::seconds(1))
      return false;
    const bool is_owner = context_.is_shard() && !sibling_->secret.empty();
    return is_owner || freshness.satisfies(fetch_.request.directives(), now);
  }

  // False if nothing came of it, and the origin is to be asked.
  net::Task<bool> run_from_sibling(std::string conditions) {
    requested_ = net::now();
    SiblingResponse answer =
        co_await ask_siblings_first(context_, fetch_.request, key_, fetch_.range, conditions);
    if (!answer.connection) co_return false;
    sibling_ = answer.sibling;
    const http::Response& response = answer.connection->response();
    if (!is_young_enough(response)) co_return false;
    if (response.status == 304) {
      if (!is_confirmed_by(response)) co_return false;
      renew(response.fields);
      co_return true;
    }
    std::optional<NewObject> stored = store(answer.connection);
    if (!stored) co_return false;
    co_await run_fill(stored->fill, std::move(answer.connection), stored->body);
    co_return true;
  }

  net::Task<net::Upstream::Result> ask(std::string lines) {
    if (fetch_.range) append(lines, "Range: ", http::format_range(*fetch_.range), "\r\n");
    net::UpstreamRequest message = fetch_.request.for_cache(lines);
    message.on_interim = [leader = fetch_.leader](const http::Response& response) {
      if (leader && leader->exchange != nullptr) leader->exchange->send_interim(response);
    };
    requested_ = net::now();
    return ask_origin_for_range(context_, fetch_.request, std::move(message));
  }

  [[nodiscard]] Provenance provenance() const { return {requested_, sibling_ != nullptr}; }
  [[nodiscard]] bool is_read_ahead() const { return fetch_.purpose.is_read_ahead; }

  void settle(Answer answer) {
    answer.is_inconclusive = answer.is_inconclusive || !fetch_.leader;
    if (fetch_.pending) cache_.index.settle(std::exchange(fetch_.pending, nullptr), answer);
    fetch_.stale = {};
    fetch_.leader = nullptr;
  }

  void renew(http::FieldSpan not_modified) {
    settle({fetch_.stale.object,
            renew_object(cache_.index, fetch_.stale, fetch_.request, not_modified, provenance()), 304});
  }

  // Nothing if the response isn't stored. Either way, a fetch from the origin is settled.
  std::optional<NewObject> store(net::Upstream::Lease& connection) {
    auto made = make_object(context_, {fetch_, key_, wanted_, provenance(), is_manifest_}, *connection);
    if (const auto* reason = std::get_if<Unstored>(&made)) return decline(connection, *reason);
    NewObject& stored = std::get<NewObject>(made);
    settle({stored.object, stored.metadata, connection->response().status});
    if (!stored.object->is_retired()) stored.object->note(Fate::stored);
    return std::move(stored);
  }

  std::nullopt_t decline(net::Upstream::Lease& connection, Unstored reason) {
    // A sibling may fail in mid-body, which only a fill can make up for.
    if (sibling_) return std::nullopt;
    const unsigned status = connection->response().status;
    context_.counters.unstored[reason].add();
    if (is_read_ahead()) {
      settle({{}, nullptr, status});
      return std::nullopt;
    }
    if (http::is_personal(reason) || reason == Unstored::no_lifetime) {
      const bool by_credentials = reason == Unstored::authorization;
      cache_.index.remember(key_, by_credentials ? Hint::personal_if_authorized : Hint::personal, net::now());
    }
    // An origin's trouble, or its answer to one viewer's credentials, doesn't show that the object has
    // changed.
    const bool superseded =
        status == 404 || status == 410 || (status < 400 && reason != Unstored::authorization);
    if (fetch_.stale.object && superseded) cache_.index.retire(*fetch_.stale.object);
    cache_.fates.note(hash_text(key_), Fate::unstored, net::now(), reason);
    if (fetch_.leader) {
      fetch_.leader->unstored = std::move(connection);
      fetch_.leader->asked_range = fetch_.range ? http::format_range(*fetch_.range) : "";
    }
    settle({{}, nullptr, status});
    return std::nullopt;
  }

  net::Task<FillEnd> pour_first(FillWriter& fill, net::Upstream::Lease connection, http::ContentRange body) {
    if (!sibling_) return pour_from_origin(context_, {std::move(connection), body}, fill, fetch_.request);
    return pour_from_sibling(context_, {sibling_, std::move(connection)}, body, fill,
                             site_.settings.progress_timeout);
  }

  net::Task<> run_fill(FillWriter& fill, net::Upstream::Lease connection, http::ContentRange body) {
    context_.counters.fills_begun.add();
    // The request that led this fetch is on this loop. It must begin to read before the fill can outrun it.
    co_await context_.loop.yield();
    FillEnd end = co_await pour_first(fill, std::move(connection), body);
    const Object& object = fill.object();
    const bool may_resume =
        object.identity().has_strong_validator && !object.extent().is_endless() && fill.is_wanted() &&
        (object.length() || object.metadata()->validators.is_strong(site_.settings.versions));
    if (end.kind == FillEnd::Kind::broken && may_resume)
      end = co_await ask_sources(context_, fill, fetch_.request);
    if (end.kind == FillEnd::Kind::done)
      check_manifest(context_, fill.object(), fetch_.request.manifest_source());
    context_.counters.fills[end.kind].add();
    fill.close(end);
  }

  FetchContext& context_;
  Cache& cache_;
  FirstFetch fetch_;
  const Site& site_;
  const std::string key_;
  const std::optional<http::RangeSpec> wanted_;  // The range that was first asked for.
  Instant requested_;
  bool is_manifest_ = false;  // The origin's answer, whatever its label.
  SiblingPtr sibling_;        // While it is the one that has answered.
};

net::Task<> run_fetch(FetchContext& context, FirstFetch fetch) {
  Fetcher fetcher(context, std::move(fetch));
  co_await fetcher.run();
}

}  // namespace

void start_first_fetch(FetchContext& context, FirstFetch fetch) {
  net::spawn(run_fetch(context, std::move(fetch)));
}

}  // namespace ringcast
