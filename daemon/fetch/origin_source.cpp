#include "daemon/fetch/origin_source.h"

#include <spdlog/spdlog.h>

#include "core/http/url.h"
#include "daemon/fetch/ask_origin.h"
#include "daemon/fetch/assessment.h"
#include "daemon/fetch/context.h"

namespace ringcast {
namespace {

using namespace std::chrono_literals;
using Kind = FillEnd::Kind;

constexpr unsigned kMaxAttempts = 3;
// An attempt that brings this much doesn't count against the limit.
constexpr std::uint64_t kProgressBytes = 4 * kKiB;
constexpr std::uint64_t kSkipBytes = 64 * kKiB;
constexpr Duration kServerErrorPause = 100ms;
constexpr Duration kStandbyCheck = 10ms;
constexpr FillEnd kNotAsClaimed{Kind::changed, net::Error::malformed};

enum class Verdict : std::uint8_t { usable, server_error, unproven, refused, changed };

Verdict judge(const http::Response& response, const std::optional<http::ContentRange>& body,
              const FillWriter& fill, const OriginRequest& request) {
  const unsigned status = response.status;
  if (status == 404 || status == 410 || status == 416) return Verdict::changed;
  if (status >= 500) return Verdict::server_error;
  if ((status != 200 && status != 206) || !body) return Verdict::refused;
  if (is_personal(request, response, request.site().lifetime_terms(request.target(), response)))
    return Verdict::refused;

  const Object& object = fill.object();
  if (http::has(response.fields, "Vary") && !object.identity().vary.is_as_in(response.fields))
    return Verdict::changed;
  if (body->length && object.length() && body->length != object.length()) return Verdict::changed;
  const MetadataPtr stored = object.metadata();
  const http::VersionRule rule = request.site().settings.versions;
  if (!stored->validators.is_strong(rule) && !(body->length && object.length())) return Verdict::unproven;
  switch (http::compare_versions(stored->validators, http::Validators::of(response.fields), rule)) {
    case http::VersionMatch::different: return Verdict::changed;
    case http::VersionMatch::unproven: return Verdict::unproven;
    case http::VersionMatch::same: break;
  }
  const std::uint64_t wanted = fill.remaining().begin;
  return body->range.begin <= wanted && wanted < body->range.end ? Verdict::usable : Verdict::refused;
}

FillEnd ending_for(Verdict verdict) {
  return {verdict == Verdict::changed || verdict == Verdict::unproven ? Kind::changed : Kind::refused};
}

void fetch_unsliced_from_now(const Object& object) {
  Cache& cache = object.cache();
  if (object.length() <= cache.whole_object_limit)
    cache.index.remember(object.key(), Hint::unsliced, net::now());
}

// A 206 that answers If-Range need not repeat these fields. Any other must (RFC 9110 section 15.3.7).
bool leaves_out_proof(const http::Response& response, const Object& object) {
  const MetadataPtr stored = object.metadata();
  const auto is_left_out = [&](std::string_view name) {
    return http::has(stored->fields.span(), name) && !http::has(response.fields, name);
  };
  return response.status == 206 && (is_left_out("Last-Modified") || is_left_out("Content-Encoding"));
}

// Some origins send the whole for any If-Range, even one that holds.
bool needs_no_if_range(std::string_view sent, Verdict verdict, const http::Response& response,
                       const FillWriter& fill) {
  const Object& object = fill.object();
  if (sent.empty()) return false;
  if (verdict != Verdict::usable) return leaves_out_proof(response, object);
  return response.status == 200 && !object.identity().origin_ignored_range &&
         object.cache().slot_of(fill.remaining().begin) > object.cache().window_slots;
}

// A link that has expired gets any of these. A file that has really gone is then found out by the next
// request.
bool may_be_expiry(unsigned status) { return status >= 300 && status < 500 && status != 416; }

// A request whose link may expire asks on to the end of its range, unless it has such a response open and
// this gap is too short for that one to be closed for idling.
http::ByteRange range_to_ask(const FillWriter& fill, const OriginRequest& request) {
  const http::ByteRange wanted = fill.remaining();
  const Cache& cache = fill.object().cache();
  const Standby* standby = request.standby();
  const bool asks_on =
      standby != nullptr && (standby->is_empty() || cache.slot_of(wanted.size()) > cache.window_slots);
  return {wanted.begin, asks_on ? std::max(wanted.end, fill.onward_end()) : wanted.end};
}

std::span<char> room_or_skip(std::span<char> room, std::uint64_t to_skip, std::vector<char>& skipped) {
  skipped.resize(std::min(to_skip, kSkipBytes));
  if (to_skip > 0) return skipped;
  skipped.shrink_to_fit();
  return room;
}

// An object of unknown length may be a stream that nobody is left to watch.
net::Task<net::IoResult> read_for(const FillWriter& fill, net::UpstreamConnection& connection,
                                  std::span<char> room, Duration timeout,
                                  const std::function<bool()>& should_continue) {
  return fill.object().length() ? connection.read_body(room, timeout)
                                : connection.read_body_while(room, timeout, should_continue);
}

// Whether a body that has given all the bytes it claimed ends there too.
net::Task<bool> ends_here(net::UpstreamConnection& connection, Duration timeout) {
  char extra = 0;
  const net::IoResult read = co_await connection.read_body({&extra, 1}, timeout);
  co_return read.ok() && read.bytes == 0;
}

}  // namespace

bool can_fill(const http::Response& response, const FillWriter& fill, const OriginRequest& request) {
  return judge(response, http::body_range(response), fill, request) == Verdict::usable;
}

net::Task<FillEnd> pour(FetchContext& context, Supply& supply, FillWriter& fill, Duration timeout,
                        std::function<void(std::size_t)> count) {
  std::vector<char> skipped;
  const net::Upstream::Lease& connection = supply.connection;
  http::ByteRange& body = supply.rest.range;
  const bool ends_object = body.end == supply.rest.length.value_or(http::kOpenEnd);
  const std::function<bool()> should_continue = [&fill] { return fill.should_continue(); };
  while (body.begin < body.end) {
    std::span<char> room = co_await fill.room();
    if (room.empty()) co_return fill.stop_reason();
    const std::uint64_t to_skip = fill.remaining().begin - body.begin;
    if (to_skip > context.cache.slot_size && !fill.is_wanted()) co_return FillEnd{};
    room = room_or_skip(room, to_skip, skipped);

    room = room.first(std::min(room.size(), body.size()));
    const net::IoResult read = co_await read_for(fill, *connection, room, timeout, should_continue);
    count ? count(read.bytes) : context.counters.origin_bytes.add(read.bytes);
    if (!fill.should_continue()) co_return FillEnd{};
    if (!read.ok()) co_return FillEnd{Kind::broken, read.error};
    body.begin += read.bytes;
    // The last bytes are published only once the framing has agreed with the claimed range.
    const bool ends_early = connection->body_done() && body.begin != body.end && body.end != http::kOpenEnd;
    if (ends_early) co_return kNotAsClaimed;
    if (body.begin == body.end) {
      const bool has_ended = co_await ends_here(*connection, timeout);
      if (!has_ended) co_return kNotAsClaimed;
    }
    if (to_skip == 0 && read.bytes > 0) fill.wrote(read.bytes);
    if (connection->body_done()) break;
  }
  if (connection->body_done() && !fill.object().length() && ends_object &&
      body.begin == fill.remaining().begin)
    fill.end_object();
  co_return fill.remaining().size() == 0 ? FillEnd{} : FillEnd{Kind::broken, net::Error::closed};
}

net::Task<FillEnd> pour_from_origin(FetchContext& context, Supply supply, FillWriter& fill,
                                    const OriginRequest& request) {
  Standby* standby = fill.object().joinable() ? request.standby() : nullptr;
  const bool is_promised = standby != nullptr && supply.rest.range.end > fill.remaining().end;
  if (is_promised) standby->promise(fill.remaining().end);
  const FillEnd end = co_await pour(context, supply, fill, request.site().settings.progress_timeout);
  if (is_promised) standby->withdraw_promise();
  if (standby != nullptr && end.kind == Kind::done) standby->keep(fill.object(), std::move(supply));
  co_return end;
}

// The fill that has the response is within a window of its end, since this one has begun.
net::Task<std::optional<FillEnd>> OriginSource::supply_from_standby(FillWriter& fill,
                                                                    const OriginRequest& request,
                                                                    unsigned status) {
  Standby* standby = request.standby();
  if (standby == nullptr || !may_be_expiry(status)) co_return std::nullopt;
  const std::uint64_t offset = fill.remaining().begin;
  const Instant deadline = net::now() + request.site().settings.progress_timeout;
  for (bool is_running = true; is_running && standby->will_have(offset) && net::now() < deadline;)
    is_running = co_await context_.loop.sleep(kStandbyCheck);
  Supply supply = standby->take(fill.object(), offset);
  if (!supply.connection) co_return std::nullopt;
  fill.confirm(Fill::Reach::one_gap);
  co_return co_await pour_from_origin(context_, std::move(supply), fill, request);
}

net::Task<FillEnd> OriginSource::supply(FillWriter& fill, const OriginRequest& request) {
  const config::Site& settings = request.site().settings;
  const Object& object = fill.object();
  std::string if_range = object.metadata()->validators.if_range_line(settings.versions);
  FillEnd end;
  Verdict verdict = Verdict::usable;
  for (unsigned attempts = 0; attempts < kMaxAttempts;) {
    const http::ByteRange wanted = fill.remaining();
    net::UpstreamRequest ask = request.for_cache(
        concat("Range: ", http::format_range({range_to_ask(fill, request)}), "\r\n", if_range));
    ask.skip = attempts++;
    net::Upstream::Result result = co_await ask_origin_for_range(context_, request, std::move(ask));
    if (!result.connection) co_return FillEnd{Kind::broken, result.error};

    const http::Response& response = result.connection->response();
    const auto body = http::body_range(response);
    verdict = judge(response, body, fill, request);
    if (needs_no_if_range(if_range, verdict, response, fill)) {
      if_range.clear();
      --attempts;
      continue;
    }
    if (verdict != Verdict::usable || !body) {
      spdlog::debug("a fill of {} can't use the origin's {}", quote(http::path_of(request.target())),
                    response.status);
      const unsigned status = response.status;
      result.connection.reset();
      if (const auto ending = co_await supply_from_standby(fill, request, status)) co_return *ending;
      end = ending_for(verdict);
      if (verdict == Verdict::changed || verdict == Verdict::refused) break;
      if (verdict == Verdict::server_error) co_await context_.loop.sleep(kServerErrorPause);
      continue;
    }
    fill.confirm(response.status == 200 ? Fill::Reach::every_gap : Fill::Reach::one_gap);
    Supply supply{std::move(result.connection), *body};
    end = co_await pour_from_origin(context_, std::move(supply), fill, request);
    const bool progressed = fill.remaining().begin >= wanted.begin + kProgressBytes;
    if (end.kind != Kind::broken || !fill.is_wanted() || (end.error == net::Error::timeout && !progressed))
      break;
    if (progressed) attempts = 0;
  }
  if (verdict == Verdict::unproven) fetch_unsliced_from_now(object);
  co_return end;
}

}  // namespace ringcast
