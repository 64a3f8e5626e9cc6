#include "daemon/fetch/broadcast_feed.h"

#include "core/http/url.h"
#include "core/media/trial.h"
#include "daemon/fetch/assessment.h"
#include "daemon/fetch/context.h"
#include "daemon/fetch/manifest_check.h"

namespace ringcast {
namespace {

using namespace std::chrono_literals;

// Origins send a few packets at a time. Viewers are woken for many at once.
constexpr Duration kAnnounceInterval = 20ms;
constexpr Duration kIdleCheck = 100ms;
constexpr Duration kSniffPatience = 500ms;
constexpr std::size_t kAnnounceBytes = 128 * kKiB;

net::Task<net::Error> feed(FetchContext& context, Broadcast& broadcast, net::UpstreamConnection& origin,
                           Duration timeout) {
  std::size_t unannounced = 0;
  Instant announced;
  for (Instant heard = net::now(); !origin.body_done();) {
    const std::span<char> room = broadcast.room();
    if (room.empty()) co_return net::Error::exhausted;
    const net::IoResult read =
        co_await origin.read_body(room, unannounced > 0 ? kAnnounceInterval : kIdleCheck);
    const Instant now = net::now();
    if (!read.ok() && (read.error != net::Error::timeout || now - heard >= timeout)) co_return read.error;
    if (read.bytes > 0) {
      heard = now;
      unannounced += read.bytes;
      context.counters.origin_bytes.add(read.bytes);
      broadcast.wrote({room.data(), read.bytes});
    }
    if (unannounced < kAnnounceBytes && now - announced < kAnnounceInterval) continue;
    broadcast.announce(context.broadcasts.window_bytes());
    if (broadcast.end_if_deserted()) break;
    unannounced = 0;
    announced = now;
    // An origin that is never waited for must not keep this loop's viewers from their turn.
    co_await context.loop.yield();
  }
  co_return net::Error::none;
}

net::Task<> run_feed(FetchContext& context, std::shared_ptr<Broadcast> broadcast,
                     net::Upstream::Lease connection, Duration timeout) {
  // Those who waited on this loop take their seats first.
  co_await context.loop.yield();
  const net::Error error = co_await feed(context, *broadcast, *connection, timeout);
  connection.reset();
  context.broadcasts.remove(*broadcast);
  broadcast->end(error);
}

// A stream has no ranges and no versions, whatever its origin says.
http::Fields fields_to_send(const http::Response& response) {
  static constexpr auto kOmitted = std::to_array<std::string_view>(
      {"Accept-Ranges", "Age", "Content-Length", "Date", "ETag", "Last-Modified", "Set-Cookie"});
  std::vector<http::Field> kept;
  std::ranges::copy_if(response.fields, std::back_inserter(kept),
                       [](const http::Field& field) { return !is_one_of(field.name, kOmitted); });
  return http::Fields(kept);
}

// Nearly every such origin says `no-store`, and nothing is stored.
bool may_be_shared(const http::Response& response, const OriginRequest& request) {
  http::LifetimeTerms terms = request.site().lifetime_terms(request.target(), response);
  terms.ignores_no_store = true;
  return !is_personal(request, response, terms) && !request.credentials().authorization &&
         http::Validators::of(response.fields).encoding.empty() && !http::has(response.fields, "icy-metaint");
}

}  // namespace

net::Task<bool> start_broadcast(FetchContext& context, net::Upstream::Lease& connection,
                                const OriginRequest& request, std::string key, std::uint64_t leader) {
  const http::Response& response = connection->response();
  const Duration timeout = request.site().settings.progress_timeout;
  const bool has_end =
      response.content_length && !media::has_sham_length(response, http::path_of(request.target()));
  const auto vary = vary_of(response, request.target(), request.fields());
  if (response.status != 200 || has_end || !vary || !may_be_shared(response, request) ||
      is_labelled_manifest(response.fields, request.target()))
    co_return false;
  // A channel may be slow to start, and its viewer must not be kept waiting in a place where it can't leave.
  const net::Error error = co_await connection->look_ahead(media::kStreamSniffBytes, kSniffPatience);
  const std::string_view start = connection->looked_at();
  auto format = media::sniff_stream(http::find(response.fields, "Content-Type").value_or(""), start);
  if (!format && error == net::Error::timeout && (start.empty() || start.front() == media::kSyncByte))
    format = media::StreamFormat::transport;
  if (!format || connection->has_all_come()) co_return false;
  // Another fetch may have begun it meanwhile.
  if (context.broadcasts.find(key, request.fields())) co_return true;

  const auto broadcast =
      std::make_shared<Broadcast>(Broadcast::Facts{std::move(key), *vary, vary->variant(request.fields()),
                                                   fields_to_send(response), leader},
                                  *format, context.cache.ram);
  if (!context.broadcasts.add(broadcast)) co_return false;
  net::spawn(run_feed(context, broadcast, std::move(connection), timeout));
  co_return true;
}

}  // namespace ringcast
