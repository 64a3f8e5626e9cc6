#include "daemon/fetch/sibling_source.h"

#include "core/http/url.h"
#include "daemon/fetch/context.h"
#include "daemon/fetch/origin_source.h"

namespace ringcast {
namespace {

constexpr std::uint64_t kMaxUnjoinableBytes = 16 * kMiB;
constexpr unsigned kMaxFruitlessAsks = 2;
constexpr std::uint64_t kSmallestSlotBytes = 16 * kKiB;

// A closed connection may be no fault of the sibling's, and the next poll will tell.
void note_error(Cluster* cluster, const SiblingPtr& sibling, net::Error error) {
  using enum net::Error;
  if (error == none || error == closed || error == cancelled || error == exhausted) return;
  if (!sibling->secret.empty()) return cluster->fail(sibling, describe(error));
  if (sibling->mark_down(net::now())) ++sibling->failures;
}

std::string purge_line(Cache& cache, const OriginRequest& request, std::string_view key) {
  const auto purged = cache.last_purged(key);
  if (!purged) return "";
  const Duration oldest = std::min(std::chrono::floor<Duration>(net::now() - *purged),
                                   request.directives().max_age.value_or(http::kLongestDelta));
  return concat("Cache-Control: max-age=", std::chrono::floor<std::chrono::seconds>(oldest).count(), "\r\n");
}

// Another operator's cache gets the key and the fields that choose a variant, and nothing about the viewer.
// So its answer is of use only if it varies on no other field.
bool is_for_this_variant(const OriginRequest& request, const http::Response& response) {
  const auto vary = http::Vary::of(response.fields);
  return vary && vary->variant(request.impersonal_fields().span()) == vary->variant(request.fields());
}

net::Task<SiblingResponse> ask_sibling(FetchContext& context, SiblingPtr sibling,
                                       const OriginRequest& request, const std::string& key,
                                       std::string lines) {
  const Cluster& cluster = *context.cluster;
  const bool is_shard = cluster.settings.is_shard;
  // The first of two such directives is the one that counts.
  lines =
      concat(purge_line(context.cache, request, key), lines, "Ringcast-Key: ", peer::key_check(key), "\r\n");
  Sibling::Request ask{"GET", concat("/object", is_shard ? request.target() : http::target_of_key(key)),
                       request.client_host()};
  ask.lines = lines + request.lines_for_sibling(is_shard);
  // An owner may be waiting for the origin. If it is frozen instead, a poll finds out and ends this wait.
  ask.timeout = is_shard ? request.response_timeout() + request.site().settings.connect_timeout
                         : cluster.settings.timeout;
  Sibling::Answer answer = co_await sibling->ask(context.peer_upstream, cluster.name, std::move(ask));
  if (!is_shard || answer.error != net::Error::timeout) note_error(context.cluster, sibling, answer.error);
  if (answer.connection && !is_shard && !is_for_this_variant(request, answer.connection->response()))
    answer.connection.reset();
  if (!answer.connection && !is_shard && answer.error == net::Error::none && answer.status != 429)
    ++sibling->false_hits;
  co_return SiblingResponse{std::move(sibling), std::move(answer.connection)};
}

net::Task<SiblingResponse> ask_by_icp(FetchContext& context, const OriginRequest& request,
                                      const std::string& key, std::string lines) {
  // Nothing tells such a cache that the path is rewritten already, so it might take it for another object's.
  const std::string_view path = http::path_of(http::target_of_key(key));
  if (http::keyed_path(path, request.site().settings.key) != path) co_return SiblingResponse{};
  const std::string authority = request.authority_for_icp();
  const std::string url = concat("http://", authority, http::target_of_key(key));
  const SiblingPtr sibling = co_await context.icp->find(context.loop, url);
  if (!sibling) co_return SiblingResponse{};
  append(lines, purge_line(context.cache, request, key), "Cache-Control: only-if-cached\r\n",
         request.lines_for_sibling(/*is_shard=*/false));
  const Duration timeout = sibling->group.connect_timeout;
  const net::UpstreamRequest ask{"GET", url, authority, lines, timeout};
  net::Upstream::Result result = co_await context.peer_upstream.fetch(sibling->group, ask);
  note_error(context.cluster, sibling, result.error);
  if (!result.connection) co_return SiblingResponse{};
  const http::Response& response = result.connection->response();
  if ((response.status != 200 && response.status != 206) || !response.content_length ||
      !is_for_this_variant(request, response)) {
    ++sibling->false_hits;
    co_return SiblingResponse{};
  }
  result.connection->restate("Cache-Status", response.content_length);
  result.connection->check_body({std::nullopt, timeout});
  co_return SiblingResponse{sibling, std::move(result.connection)};
}

// One thread reads only a few bodies whole at a time, since they aren't counted against RAM.
net::Task<bool> make_safe(FetchContext& context, const SiblingResponse& answer,
                          const config::Site& settings) {
  const http::Response& response = answer.connection->response();
  if (response.status == 304) co_return true;
  const bool is_ok = response.status == 200 || response.status == 206;
  if (is_ok && http::Validators::of(response.fields).can_join(settings.versions)) co_return true;
  const std::uint64_t bytes = response.content_length.value_or(UINT64_MAX);
  if (bytes > kMaxUnjoinableBytes || context.whole_body_bytes > kMaxUnjoinableBytes) co_return false;
  context.whole_body_bytes += bytes;
  const net::Error error =
      co_await answer.connection->checked_body().take_whole(bytes, settings.progress_timeout);
  context.whole_body_bytes -= bytes;
  if (error != net::Error::timeout || answer.connection->checked_body().is_timed())
    note_error(context.cluster, answer.sibling, error);
  co_return error == net::Error::none&& answer.connection->checked_body().unread().size() == bytes;
}

}  // namespace

net::Task<SiblingResponse> ask_siblings_first(FetchContext& context, const OriginRequest& request,
                                              const std::string& key, std::optional<http::RangeSpec> range,
                                              const std::string& conditions) {
  const Hint hint = context.cache.index.recall(key, net::now());
  if (!request.may_go_to_siblings() || hint == Hint::personal) co_return SiblingResponse{};
  const std::string lines = conditions + (range ? concat("Range: ", http::format_range(*range), "\r\n") : "");
  SiblingResponse answer;
  if (context.cluster && (conditions.empty() || context.cluster->settings.is_shard)) {
    const http::ByteRange wanted =
        range && !range->suffix ? range->range : http::ByteRange{0, http::kOpenEnd};
    if (SiblingPtr sibling = context.cluster->choose(key, wanted).sibling)
      answer = co_await ask_sibling(context, std::move(sibling), request, key, lines);
  }
  if (!answer.connection && context.icp && conditions.empty() && request.site().settings.key.host)
    answer = co_await ask_by_icp(context, request, key, lines);
  if (!answer.connection) co_return answer;
  const bool is_safe = co_await make_safe(context, answer, request.site().settings);
  if (!is_safe) answer.connection.reset();
  co_return answer;
}

net::Task<FillEnd> pour_from_sibling(FetchContext& context, SiblingResponse response,
                                     http::ContentRange claim, FillWriter& fill, Duration timeout) {
  Sibling& sibling = *response.sibling;
  const bool is_ringcast = !sibling.secret.empty();
  fill.take_from(is_ringcast && context.cluster->settings.is_shard ? FillWriter::From::owner
                                                                   : FillWriter::From::sibling);
  const auto count = [&](std::size_t bytes) {
    context.counters.sibling_bytes.add(bytes);
    sibling.received_bytes += bytes;
    if (is_ringcast) context.cluster->count_received(sibling, bytes);
  };
  // A body that is still arriving at its owner may be waiting for the origin.
  const bool may_stall = !response.connection->checked_body().is_timed();
  Supply supply{std::move(response.connection), claim};
  FillEnd end = co_await pour(context, supply, fill, timeout, count);
  supply.connection.reset();
  fill.take_from(FillWriter::From::origin);
  if (end.kind == FillEnd::Kind::changed) end.kind = FillEnd::Kind::broken;
  if (end.kind == FillEnd::Kind::broken && (!may_stall || end.error != net::Error::timeout))
    note_error(context.cluster, response.sibling, end.error);
  co_return end;
}

CollapseGroup collapse_group_for(const Cluster* cluster, const Site& site, std::string_view key,
                                 const std::optional<http::RangeSpec>& range) {
  if (cluster == nullptr || !cluster->settings.is_shard || !site.settings.shared) return CollapseGroup::here;
  const std::uint64_t offset = range && !range->suffix ? range->range.begin : 0;
  return cluster->owner_of(key, offset) ? CollapseGroup::at_owner : CollapseGroup::here;
}

void leave_rest_to_siblings(FetchContext& context, FillWriter& fill, const OriginRequest& request) {
  const Cluster* cluster = context.cluster;
  if (cluster == nullptr || !request.may_go_to_siblings() || !fill.object().joinable()) return;
  const Cluster::Choice choice = cluster->choose(fill.object().key(), fill.remaining());
  if (!choice.sibling || cluster->settings.is_shard) fill.end_before(context.cache.slots_for(choice.end));
}

net::Task<FillEnd> SiblingSource::supply(FillWriter& fill, const OriginRequest& request) {
  const Object& object = fill.object();
  const config::Site& settings = request.site().settings;
  for (unsigned fruitless = 0;
       fruitless < kMaxFruitlessAsks && request.may_go_to_siblings() && object.joinable();) {
    const http::ByteRange wanted = fill.remaining();
    Cluster::Choice choice = context_.cluster->choose(object.key(), wanted);
    if (!choice.sibling) break;
    const std::string lines = concat("Range: ", http::format_range({{wanted.begin, choice.end}}), "\r\n",
                                     object.metadata()->validators.if_range_line(settings.versions));
    SiblingResponse answer = co_await ask_sibling(context_, choice.sibling, request, object.key(), lines);
    const auto body = answer.connection ? http::body_range(answer.connection->response()) : std::nullopt;
    if (!body || answer.connection->response().status != 206 ||
        !can_fill(answer.connection->response(), fill, request)) {
      // Only one that has just gone down leaves another to ask.
      fruitless += choice.sibling->is_up() ? kMaxFruitlessAsks : 1;
      continue;
    }
    fill.confirm(Fill::Reach::one_gap);
    const FillEnd end =
        co_await pour_from_sibling(context_, std::move(answer), *body, fill, settings.progress_timeout);
    if (end.kind != FillEnd::Kind::broken) co_return end;
    if (fill.remaining().begin < std::max(body->range.end, wanted.begin + kSmallestSlotBytes)) ++fruitless;
  }
  leave_rest_to_siblings(context_, fill, request);
  co_return FillEnd{FillEnd::Kind::refused};
}

}  // namespace ringcast
