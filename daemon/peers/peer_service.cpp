#include "daemon/peers/peer_service.h"

#include "core/base/guards.h"
#include "core/http/url.h"
#include "core/peer/sightings.h"
#include "daemon/flow/request_flow.h"
#include "daemon/peers/guests.h"
#include "net/io/chore.h"

namespace ringcast {
namespace {

constexpr std::uint64_t kMaxPeerBodyBytes = 16 * kMiB;
constexpr std::string_view kObjectRoute = "/object/";

// A refusal has no body, so that the connection can be used again without reading one.
void decline(net::Exchange& exchange, unsigned status, std::string_view field_lines = {}) {
  exchange.begin_head(status) += field_lines;
  exchange.end_head(0);
  exchange.finish();
}

unsigned status_for(PeerResult result) {
  switch (result) {
    case PeerResult::miss: return 404;
    case PeerResult::throttled: return 429;
    case PeerResult::no_room: return 507;
    case PeerResult::malformed: return 400;
    default: return 403;
  }
}

// Nothing unless it is the one that was signed.
net::Task<std::optional<std::string>> signed_body(net::Exchange& exchange) {
  const http::Request& request = exchange.request();
  if (!request.content_length || *request.content_length > kMaxPeerBodyBytes) co_return std::nullopt;
  std::string body(*request.content_length, '\0');
  for (std::size_t filled = 0; filled < body.size();) {
    const net::IoResult read = co_await exchange.read_body(std::span(body).subspan(filled));
    if (read.bytes == 0) co_return std::nullopt;
    filled += read.bytes;
  }
  if (http::find(request.fields, "Ringcast-Body") != sha256_hex(body)) co_return std::nullopt;
  co_return body;
}

}  // namespace

net::Task<std::optional<std::string>> PeerService::state_for(const SiblingCall& caller,
                                                             std::string_view target) const {
  const Cache& cache = worker_.cache;
  const config::Peers& settings = cluster_.settings;
  PollAnswer answer{{cluster_.instance, cluster_.name, settings.is_shard,
                     static_cast<std::uint32_t>(settings.weight), static_cast<std::uint32_t>(cache.slot_size),
                     caller.id(), room_for_guest(worker_.cache, cluster_, caller.id())},
                    {}};
  const auto number = [target](std::string_view name) {
    return parse_digits(http::find_parameter(target, name).value_or("")).value_or(0);
  };
  const peer::DigestCursor cursor{number("instance") == cluster_.instance ? number("change") : 0,
                                  static_cast<std::uint32_t>(number("part"))};
  if (settings.is_shard) co_return answer.packed();
  const auto width =
      http::find_parameter(target, "tags") == "wide" ? peer::TagWidth::wide : peer::TagWidth::narrow;
  std::function<std::string()> add_digest = [&cache, answer, cursor, width]() mutable {
    answer.digest = cache.digest.after(cursor, width);
    return answer.packed();
  };
  co_return co_await net::do_chore(worker_.loop, digests_, std::move(add_digest));
}

// The owner of a slot takes each sighting of it for a hit, and so counts nothing when it serves a sibling.
net::Task<> PeerService::follow_viewers(std::string_view lines) {
  Cache& cache = worker_.cache;
  const Instant now = net::now();
  constexpr std::size_t kLinesPerTurn = 64;
  for (std::size_t line = 1; !lines.empty(); ++line) {
    if (line % kLinesPerTurn == 0) co_await worker_.loop.yield();
    auto sighting = peer::parse_sighting(take_until(lines, '\n'));
    if (!sighting) continue;
    const auto& [access, offset, object_bytes, key] = *sighting;
    const bool begins_object = offset == 0 && access.begins_request;
    const std::uint64_t index = cache.slot_of(offset);
    const ObjectRef object = cluster_.owner_of(key, offset) ? ObjectRef() : cache.index.find_any(key);
    const storage::SlotPtr slot = object ? object->slot(index) : nullptr;
    sighting->access.time = to_seconds(now.time_since_epoch());
    sighting->access.place =
        worker_.locator
            .place_of(key, object_bytes, begins_object ? std::optional(access.client) : std::nullopt)
            .of_slot(index);
    if (slot) {
      sighting->access.slot_key = object->slot_key(index);
      sighting->access.half_read_bytes = object->half_read_bytes(index, access.request.end);
    }
    cache.ram.record_access(access, slot.get());
  }
}

// A node serves a shard only what it thinks it owns, and only from fetches that go to the origin. So no two
// nodes wait for each other, however their views of the members differ.
net::Task<PeerResult> PeerService::serve_object(Call& call) {
  call.wants = http::Wants::of(call.request);
  if (call.wants.ranges.specs.size() > 1 || call.wants.authorization) co_return PeerResult::malformed;
  if (cluster_.settings.is_shard) {
    const bool has_start = !call.wants.ranges.specs.empty() && !call.wants.ranges.specs.front().suffix;
    if (cluster_.owner_of(call.key(), has_start ? call.wants.ranges.specs.front().range.begin : 0))
      co_return PeerResult::miss;
  } else {
    if (!cluster_.has_bandwidth_for(call.asker().sibling()->sibling())) co_return PeerResult::throttled;
    call.wants.control.only_if_cached = true;
  }
  bool answered = co_await answer_from_cache(call);
  if (!answered && cluster_.settings.lends && call.asker().sibling()->id() != 0) {
    call.keying.guest = call.asker().sibling()->id();
    answered = co_await answer_from_cache(call);
  }
  co_return answered&& call.outcome.result != Result::error ? PeerResult::served : PeerResult::miss;
}

net::Task<PeerResult> PeerService::route(net::Exchange& exchange, SiblingCall& caller) {
  http::Request request = exchange.request();
  if (!request.target.starts_with(kPeerRoot)) co_return PeerResult::malformed;
  request.target.remove_prefix(kPeerRoot.size());
  if (request.method == "GET" && http::path_of(request.target) == "/state") {
    const std::optional<std::string> state = co_await state_for(caller, request.target);
    if (state) co_await caller.reply(200, *state);
    co_return PeerResult::told;
  }
  std::optional<std::string> body = "";
  std::optional<Permit<std::uint64_t>> permit;
  if (request.method != "GET") {
    const std::uint64_t bytes = std::min(request.content_length.value_or(0), kMaxPeerBodyBytes);
    if (worker_.whole_body_bytes > kMaxPeerBodyBytes) co_return PeerResult::no_room;
    permit.emplace(worker_.whole_body_bytes, bytes);
    body = co_await signed_body(exchange);
  }
  if (!body) co_return PeerResult::malformed;
  if (request.method == "POST" && request.target == "/viewers" && cluster_.settings.is_shard) {
    co_await follow_viewers(*body);
    co_await caller.reply(204, "");
    co_return PeerResult::told;
  }

  if (request.method == "POST" && http::path_of(request.target) == "/purge" && cluster_.settings.is_shard) {
    const bool is_prefix = http::find_parameter(request.target, "prefix") == "true";
    const std::optional<std::size_t> objects =
        co_await purger_.purge(worker_.loop, worker_.counters, std::move(*body), is_prefix);
    if (!objects) co_return PeerResult::no_room;
    const std::string count = concat(*objects);
    co_await caller.reply(200, count);
    co_return PeerResult::told;
  }
  if (!request.target.starts_with(kObjectRoute)) co_return PeerResult::malformed;
  request.target.remove_prefix(kObjectRoute.size() - 1);
  Call call(worker_, exchange, request, Asker(caller));
  call.avoids_siblings = true;
  if (!cluster_.settings.is_shard) call.keying.spelling = http::Spelling::as_keyed;
  call.site = call.generation->sites.match(request.host, request.target);
  if (call.site == nullptr || !call.site->settings.shared ||
      http::find(request.fields, "Ringcast-Key") != concat(peer::key_check(call.key())))
    co_return PeerResult::not_shared;
  if (request.method == "GET") co_return co_await serve_object(call);
  if (request.method != "PUT") co_return PeerResult::malformed;
  const PeerResult result = co_await keep_for_guest(call, *body);
  if (result == PeerResult::stored) co_await caller.reply(204, "");
  co_return result;
}

net::Task<> PeerService::handle(net::Exchange& exchange) {
  auto caller = cluster_.identify(exchange.request());
  if (!caller || !cluster_.tickets.take(caller->ticket)) {
    // A ticket of another epoch may be an honest first request.
    const std::uint64_t epoch = cluster_.tickets.epoch();
    const bool may_be_first = caller && caller->ticket.epoch != epoch;
    worker_.counters.peer_requests[may_be_first ? PeerResult::told : PeerResult::unauthorised].add();
    co_return decline(exchange, 401, may_be_first ? concat("Ringcast-Epoch: ", epoch, "\r\n") : "");
  }
  SiblingCall call(cluster_, std::move(*caller), exchange);
  const PeerResult result = co_await route(exchange, call);
  worker_.counters.peer_requests[result].add();
  if (exchange.status() == 0) decline(exchange, status_for(result));
}

}  // namespace ringcast
