#include "daemon/flow/delivery.h"

#include <list>

#include "core/http/unkeyed.h"
#include "core/peer/shards.h"
#include "daemon/cache/reader.h"
#include "daemon/fetch/manifest_check.h"
#include "daemon/flow/heads.h"
#include "daemon/flow/read_ahead.h"

namespace ringcast {
namespace {

using namespace std::chrono_literals;
using State = Reader::State;
using Coverage = Reader::Coverage;

// How long bytes that are in RAM are held back to learn whether the rest is still the same version.
constexpr Duration kGapCheckTimeout = 1s;
// A client that never blocks lets the loop's other tasks run after this much.
constexpr std::size_t kTurnBytes = 4 * kMiB;
// A step of bulk work keeps the loop for about as long with either. Smaller writes cost more for each byte.
constexpr std::size_t kPlainStepBytes = kMiB;
constexpr std::size_t kTlsStepBytes = 256 * kKiB;
constexpr std::size_t kPartsAtOnce = 32;
// A sibling's share of the bandwidth is weighed again after this much.
constexpr std::uint64_t kMaxFavourBytes = 32 * kMiB;

void start_new_fills(Call& call, Reader& reader) {
  if (!reader.has_new_fills()) return;
  for (FillWriter& fill : reader.take_new_fills())
    start_fill(call.worker, std::move(fill), call.origin_request());
}

Cause cause_of(FillEnd failure) {
  switch (failure.kind) {
    case FillEnd::Kind::changed: return Cause::version_changed;
    case FillEnd::Kind::refused: return Cause::origin_refused_range;
    case FillEnd::Kind::lost: return Cause::flash_lost;
    default: return refusal_for(failure.error).cause;
  }
}

enum class Stop : std::uint8_t { done, failed, for_bytes, for_client, for_turn, for_bulk_turn, for_pace };

Stop send_what_is_ready(Call& call, Reader& reader, bool has_bulk_turn) {
  std::array<std::string_view, net::kMaxPieces - 1> pieces;
  for (std::size_t sent = 0; sent < kTurnBytes;) {
    const State state = reader.poll();
    start_new_fills(call, reader);
    if (state == State::done) return Stop::done;
    if (state == State::waiting) return Stop::for_bytes;
    if (state == State::failed) {
      call.cut_short(cause_of(reader.failure()));
      return Stop::failed;
    }
    const std::size_t allowed = call.allowance();
    if (allowed == 0) return Stop::for_pace;
    Reader::Bytes bytes = reader.peek(pieces, call.exchange.can_splice());
    if (bytes.is_bulk && !std::exchange(has_bulk_turn, false)) return Stop::for_bulk_turn;
    if (bytes.is_bulk)
      bytes.pieces =
          net::first_bytes(bytes.pieces, call.exchange.link().is_tls ? kTlsStepBytes : kPlainStepBytes);
    if (call.pacer) bytes = {net::first_bytes(bytes.pieces, allowed), bytes.source, bytes.zero_copy};
    if (call.asker().sibling() != nullptr) bytes.pieces = call.asker().sibling()->frame(bytes.pieces);
    const net::IoResult written =
        call.exchange.write_some(bytes.pieces, {.zero_copy = bytes.zero_copy, .more = bytes.more});
    reader.consume(written.bytes);
    sent += written.bytes;
    call.count_sent(bytes.source, written.bytes);
    if (bytes.zero_copy) call.worker.counters.zero_copy_bytes.add(written.bytes);
    if (written.error == net::Error::would_block) return Stop::for_client;
    if (!written.ok()) {
      call.client_failed(written.error);
      return Stop::failed;
    }
  }
  return Stop::for_turn;
}

// What follows `object` is read ahead once this response is in the client's hands. Null for a part of
// several.
net::Task<bool> send_range(Call& call, Reader& reader, Object* object) {
  for (Stop stop = Stop::for_turn;;) {
    stop = send_what_is_ready(call, reader, /*has_bulk_turn=*/stop == Stop::for_bulk_turn);
    const bool is_on_its_way = (stop == Stop::done || stop == Stop::for_client || stop == Stop::for_pace) &&
                               reader.access().time > 0;
    if (object != nullptr && is_on_its_way)
      read_ahead(call, *std::exchange(object, nullptr), reader.access());
    if (stop == Stop::done || stop == Stop::failed) co_return stop == Stop::done;
    net::Error error = net::Error::none;
    if (stop == Stop::for_turn) {
      co_await call.worker.loop.yield();
    } else if (stop == Stop::for_bulk_turn) {
      co_await call.worker.loop.bulk_turn(net::Loop::Bulk::continues);
    } else if (stop == Stop::for_client) {
      reader.park();
      error = co_await call.exchange.writable();
      reader.unpark();
    } else if (stop == Stop::for_pace) {
      reader.park();
      if (!co_await call.keep_pace()) co_return false;
      reader.unpark();
    } else {
      error = co_await call.exchange.flush();
      if (error == net::Error::none && !co_await call.wait_for(reader.signal())) co_return false;
    }
    if (error != net::Error::none) {
      call.client_failed(error);
      co_return false;
    }
  }
}

// Players ask for "the rest" of a file and then read a little of it.
bool is_open_ended(const http::Wants& wants) {
  return wants.ranges.specs.size() == 1 && wants.ranges.specs.front().range.end == http::kOpenEnd;
}

// Those who ask for the rest seldom read it all, so a distant gap is opened early only where a time limit is
// likely.
bool has_signed_link(const Call& call) {
  return call.may_expire() &&
         (call.site->settings.signing.goes_to_origin ||
          http::Unkeyed(call.request.target, http::target_of_key(call.key())).has_values());
}

void deny_hit(Call& call, Coverage coverage) {
  if (call.outcome.result != Result::hit && call.outcome.result != Result::collapsed &&
      call.outcome.result != Result::stale)
    return;
  call.outcome.result = coverage == Coverage::arriving ? Result::collapsed : Result::partial;
  if (call.outcome.forwarded.empty())
    call.outcome.forwarded = coverage == Coverage::arriving ? "miss" : "partial";
}

// Nothing if the response can begin. Half a manifest is no use to a player, so it is held back: if its fetch
// breaks and the manifest has moved on, the request can still have the new one.
net::Task<std::optional<Delivery>> check_coverage(Call& call, Reader& reader, Coverage coverage,
                                                  const http::Metadata& metadata) {
  if (coverage == Coverage::unavailable) co_return Delivery::lacking;
  if (coverage != Coverage::on_flash) deny_hit(call, coverage);
  const bool is_held = is_labelled_manifest(metadata.fields.span(), call.request.target);
  const Instant deadline = reader.starts_in_ram() && !is_held ? net::now() + kGapCheckTimeout : net::kNever;
  for (;;) {
    start_new_fills(call, reader);
    const State state = reader.check_fills(/*whole_slot=*/is_held);
    if (reader.has_new_fills()) continue;
    if (coverage == Coverage::on_flash && reader.has_used_origin()) deny_hit(call, Coverage::gaps);
    if (state == State::failed) break;
    if (state == State::ready || net::now() >= deadline) co_return std::nullopt;
    if (!co_await call.wait_for(reader.signal(), deadline)) co_return Delivery::answered;
  }
  const FillEnd failure = reader.failure();
  if (failure.kind == FillEnd::Kind::changed) co_return Delivery::changed;
  if (failure.kind == FillEnd::Kind::lost) co_return Delivery::lacking;
  if (failure.kind != FillEnd::Kind::broken) co_return Delivery::ask_origin;
  if (reader.starts_in_ram() && is_open_ended(call.wants)) co_return std::nullopt;
  call.refuse(refusal_for(failure.error));
  co_return Delivery::answered;
}

Reader::Client client_of(Call& call) {
  const bool may_fetch = !call.wants.control.only_if_cached && !call.wants.control.no_store;
  const bool tells_shards =
      !call.asker().is_cache() && call.config().peers.is_shard && call.site->settings.shared;
  return {.loop = call.worker.loop,
          .purpose = call.purpose(),
          .may_fetch = may_fetch,
          .viewer = call.client.viewer,
          .is_session = !call.client.cmcd.session.empty(),
          .is_viewer = call.asker().is_viewer() || tells_shards,
          .sightings = tells_shards ? &call.worker.sightings : nullptr,
          .may_expire = call.may_expire(),
          .location = call.location.get()};
}

// A sibling gets only the start of what it asks for: the stretch that this shard owns, or in a mesh what is
// here already. False if that is nothing that it could use.
bool narrow_for_sibling(Call& call, Object& object, http::Selection& selection) {
  using enum http::Selection::Kind;
  if (selection.kind == not_modified) return true;
  if (selection.ranges.empty() || (call.wants.if_range && selection.kind == whole)) return false;
  http::ByteRange& range = selection.ranges.front();
  std::uint64_t end = peer::end_of_stretch(range.begin);
  if (call.is_passive()) {
    const http::ByteRange offered{range.begin, std::min(range.end, range.begin + kMaxFavourBytes)};
    end = object.length() ? Reader(client_of(call), object, offered).cached_until() : range.begin;
  }
  if (end >= range.end) return true;
  if (!object.joinable()) return !call.is_passive();
  selection.kind = partial;
  range.end = end;
  return range.size() > 0;
}

// The one closed range that is asked of an object whose length isn't known yet, if it is served as such.
std::optional<http::ByteRange> range_of_growing(const Call& call, const Object& object,
                                                const http::Metadata& metadata) {
  const auto& specs = call.wants.ranges.specs;
  if (object.length() || specs.size() != 1 || specs.front().suffix || is_open_ended(call.wants) ||
      call.wants.if_range || metadata.status != 200 || call.asker().is_cache())
    return std::nullopt;
  // A channel's origin answers a range of its first bytes with the stream, and so does the cache.
  if (specs.front().range.begin == 0 && object.extent().may_be_endless()) return std::nullopt;
  return specs.front().range;
}

// Until the object has this byte, has ended, or can't come to have it. False if the client has left.
net::Task<bool> await_byte(Call& call, Object& object, std::uint64_t offset) {
  Reader reader(client_of(call), object, {offset, offset + 1});
  if (reader.open(/*however_far=*/true) == Coverage::unavailable) co_return true;
  for (;;) {
    const State state = reader.poll();
    start_new_fills(call, reader);
    if (state != State::waiting || object.extent().is_endless()) co_return true;
    if (!co_await call.wait_for(reader.signal())) co_return false;
  }
}

net::Task<Delivery> deliver_parts(Call& call, Object& object, const http::Metadata& metadata,
                                  const http::Selection& selection, std::uint64_t length) {
  // Several parts are fetched at once. Where none could be fetched later, all are opened before the response
  // begins.
  const std::size_t most_open = object.joinable() && client_of(call).may_fetch ? kPartsAtOnce : SIZE_MAX;
  std::list<std::pair<Reader, Coverage>> parts;
  const auto* unopened = selection.ranges.data();
  const auto open_more = [&] {
    while (parts.size() < most_open && unopened != selection.ranges.data() + selection.ranges.size()) {
      Reader::Client client = client_of(call);
      client.grid = call.worker.locator.piece_for(object, *unopened, 0);
      auto& [reader, coverage] =
          parts.emplace_back(std::piecewise_construct,
                             std::forward_as_tuple(std::move(client), object, *unopened++), std::tuple());
      coverage = reader.open(/*however_far=*/true);
      start_new_fills(call, reader);
      reader.park();
    }
  };
  open_more();
  for (auto& [reader, coverage] : parts) {
    if (coverage == Coverage::in_ram) continue;
    if (const auto outcome = co_await check_coverage(call, reader, coverage, metadata)) co_return *outcome;
  }
  const Multipart multipart(metadata, length);
  write_head(call, metadata, selection, length, &multipart);
  for (const http::ByteRange& range : selection.ranges) {
    call.exchange.queue(multipart.before(range));
    Reader& reader = parts.front().first;
    reader.unpark();
    if (!co_await send_range(call, reader, nullptr)) co_return Delivery::answered;
    parts.pop_front();
    open_more();
  }
  call.exchange.queue(multipart.after_last());
  call.exchange.finish();
  co_return Delivery::answered;
}

}  // namespace

net::Task<Delivery> deliver(Call& call, Object& object, const http::Metadata& metadata) {
  // RFC 8673. The head promises the first byte of a live range, and every byte of any other.
  const auto growing = range_of_growing(call, object, metadata);
  if (growing) {
    const std::uint64_t promised = http::is_live_range(*growing) ? growing->begin : growing->end - 1;
    if (promised >= http::kMaxGrowingPrefix) co_return Delivery::ask_origin;
    if (!co_await await_byte(call, object, promised)) co_return Delivery::answered;
    if (!object.length() && object.is_retired()) co_return Delivery::ask_origin;
  }
  const std::optional<std::uint64_t> length = object.length();
  http::Selection selection = http::select(call.request, call.wants, metadata, length);
  if (growing && !length && selection.kind == http::Selection::Kind::whole)
    selection = {http::Selection::Kind::partial, {*growing}};
  call.begin_pacing();
  if (call.asker().sibling() != nullptr && !narrow_for_sibling(call, object, selection))
    co_return Delivery::ask_origin;
  // Origins differ on a range of nothing, and a cache shouldn't make up which answer this one gives.
  const bool range_of_nothing = length == 0 && metadata.status == 200 && !call.wants.ranges.specs.empty() &&
                                !object.identity().origin_ignored_range;
  if (selection.kind == http::Selection::Kind::ask_origin || range_of_nothing) co_return Delivery::ask_origin;
  if (selection.ranges.size() > 1)
    co_return co_await deliver_parts(call, object, metadata, selection, length.value_or(0));

  if (selection.ranges.empty() || call.request.method == "HEAD") {
    write_head(call, metadata, selection, length);
    call.exchange.finish();
    co_return Delivery::answered;
  }
  Reader::Client client = client_of(call);
  client.grid =
      call.worker.locator.piece_for(object, selection.ranges.front(), client.is_viewer ? client.viewer : 0);
  Reader reader(std::move(client), object, selection.ranges.front());
  const Coverage coverage = reader.open(/*however_far=*/!is_open_ended(call.wants) || has_signed_link(call));
  if (coverage != Coverage::in_ram) {
    if (const auto outcome = co_await check_coverage(call, reader, coverage, metadata)) co_return *outcome;
  }
  write_head(call, metadata, selection, length);
  if (co_await send_range(
          call, reader,
          (metadata.status == 200 || metadata.is_excerpt()) && !call.asker().is_cache() ? &object : nullptr))
    call.exchange.finish();
  co_return Delivery::answered;
}

}  // namespace ringcast
