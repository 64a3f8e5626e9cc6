#include "daemon/flow/relay.h"

#include "core/http/range_retry.h"
#include "core/http/url.h"
#include "daemon/fetch/ask_origin.h"
#include "daemon/fetch/assessment.h"
#include "daemon/fetch/manifest_check.h"
#include "daemon/flow/heads.h"
#include "daemon/flow/relay_buffer.h"
#include "daemon/flow/upload.h"

namespace ringcast {
namespace {

// A manifest that is one viewer's own, or is `no-store` as live playlists often are, still tells the order of
// segments that all share.
net::Task<> read_passing_manifest(Call& call, net::UpstreamConnection& origin) {
  if (!call.is_cacheable || call.request.method != "GET" || !call.exchange.wants_body()) co_return;
  const ManifestPeek peek = co_await peek_manifest(origin, call.request.target, kFirstBytesPatience,
                                                   call.site->settings.progress_timeout);
  if (!peek.text) co_return;
  const http::FieldSpan fields = origin.response().fields;
  const bool is_private = http::parse_cache_control(fields).is_private || http::has(fields, "Set-Cookie") ||
                          call.wants.authorization;
  read_manifest(call.worker, call.key(), call.manifest_source(),
                {call.client.viewer, is_private || call.may_expire(), is_private}, *peek.text);
}

// Sends the bytes `part` of the origin's body.
net::Task<> relay_body(Call& call, net::UpstreamConnection& origin, http::ByteRange part) {
  const RelayBuffer buffer(call.worker, origin.response().content_length.value_or(part.end));
  call.begin_pacing();
  net::Error error = net::Error::none;
  if (!origin.has_buffered_body() && !origin.body_done()) error = co_await call.exchange.flush();
  if (error != net::Error::none) co_return call.client_failed(error);
  co_await read_passing_manifest(call, origin);
  // An account may allow only one stream, so a silent one must not outlast its viewer.
  const std::function<bool()> is_wanted = [&] {
    return origin.response().content_length || !call.has_client_left();
  };
  for (std::uint64_t offset = 0; offset < part.end && !origin.body_done() && call.exchange.wants_body();) {
    // The head, or the end of a chunk, must not wait for bytes that the origin has yet to make.
    if (!origin.has_buffered_body()) error = co_await call.exchange.flush();
    if (error != net::Error::none) co_return call.client_failed(error);
    const bool skipping = offset < part.begin;
    std::span<char> room = buffer.first((skipping ? part.begin : part.end) - offset);
    if (call.pacer && !co_await call.keep_pace()) co_return;
    room = room.first(std::min(room.size(), call.allowance()));
    const net::IoResult read =
        co_await origin.read_body_while(room, call.site->settings.progress_timeout, is_wanted);
    call.worker.counters.origin_bytes.add(read.bytes);
    if (read.error == net::Error::cancelled && !is_wanted()) co_return call.cut_short(Cause::client_closed);
    if (!read.ok()) co_return call.cut_short(refusal_for(read.error).cause);
    offset += read.bytes;
    if (skipping) continue;
    error = co_await call.exchange.write({room.data(), read.bytes});
    if (error != net::Error::none) co_return call.client_failed(error);
    call.count_sent(Source::origin, read.bytes);
  }
  call.exchange.finish();
}

net::Task<> relay_as_it_is(Call& call, net::UpstreamConnection& origin) {
  const http::Response& response = origin.response();
  call.outcome.result = Result::pass;
  call.outcome.origin_status = response.status;
  call.outcome.time_left.reset();
  if (response.status == 200 || response.status == 206) call.outcome.part = http::body_range(response);
  std::string& head = call.exchange.begin_head(response.status, response.reason);
  for (const auto& [name, value] : response.fields) {
    if (!iequals(name, "Content-Length")) append(head, name, ": ", value, "\r\n");
  }
  call.append_trace(head);
  call.exchange.end_head(response.content_length);
  return relay_body(call, origin, {0, http::kOpenEnd});
}

// RFC 9111 section 4.4.
void invalidate(Call& call, const http::Response& response) {
  if (http::is_safe(call.request.method) || response.status >= 400 || !call.is_cacheable) return;
  Cache& cache = call.worker.cache;
  cache.invalidate(std::string(call.key()));
  for (const std::string_view name : {"Location", "Content-Location"}) {
    const auto reference = http::find(response.fields, name);
    const auto target =
        reference ? http::resolve_on_host(call.request.host, call.request.target, *reference) : std::nullopt;
    if (target) cache.invalidate(std::string(call.key_for(*target)));
  }
}

net::UpstreamConnection::OnInterim interim_relay(Call& call) {
  return [&call](const http::Response& response) { call.exchange.send_interim(response); };
}

// A request that can't be sent twice.
net::Task<> pass_once(Call& call, net::UpstreamConnection& origin) {
  Upload upload(call, origin);
  if (call.request.has_body) upload.start();
  const Instant deadline =
      call.request.has_body ? net::kNever : net::now() + call.site->settings.response_timeout;
  const net::Error error =
      co_await origin.read_head(call.request.method == "HEAD", deadline, interim_relay(call));
  if (error == net::Error::none) {
    invalidate(call, origin.response());
    co_await relay_as_it_is(call, origin);
  } else if (upload.client_error() == net::Error::timeout) {
    call.refuse(refusal_for(net::Rejection{408, "the body did not arrive in time"}));
  } else if (upload.client_error() != net::Error::none) {
    call.refuse(refusal_for(net::Rejection{400, "the body is malformed or incomplete"}));
  } else {
    call.refuse(refusal_for(error));
  }
  co_await upload.stop();
}

net::Task<net::Upstream::Result> send_request(Call& call, bool repeatable) {
  const OriginRequest request = call.origin_request();
  net::UpstreamRequest message = request.as_asked(call.request);
  if (!repeatable) {
    call.worker.counters.origin_requests.add();
    co_return co_await call.worker.upstream.open(request.servers(), message);
  }
  message.on_interim = interim_relay(call);
  Index& index = call.worker.cache.index;
  const Index::Found stored =
      call.request.method == "HEAD" && call.is_cacheable && !call.wants.control.no_store
          ? index.find(call.key(), call.request.fields)
          : Index::Found{};
  const Instant requested = net::now();
  net::Upstream::Result result = co_await ask_origin(call.worker, request, std::move(message));
  if (result.connection && stored.object)
    update_from_head(index, stored, request, result.connection->response(), requested);
  co_return result;
}

}  // namespace

net::Task<> pass(Call& call) {
  const bool repeatable = http::is_safe(call.request.method) && !call.request.has_body;
  const net::Upstream::Result result = co_await send_request(call, repeatable);
  if (!result.connection) co_return call.refuse(refusal_for(result.error));
  if (repeatable) co_return co_await relay_as_it_is(call, *result.connection);
  co_await pass_once(call, *result.connection);
}

net::Task<bool> relay_fetched(Call& call, net::Upstream::Lease connection, std::string asked_range) {
  using enum http::Selection::Kind;
  const http::Response& response = connection->response();
  const bool is_as_client_asked = asked_range == http::find(call.request.fields, "Range").value_or("");
  if (response.status == 416 &&
      (call.wants.if_range || call.wants.conditional || call.wants.origin_conditional))
    co_return false;
  const auto body = http::body_range(response);
  const bool may_answer_other_range = (http::may_object_to_range(response.status) && !asked_range.empty()) ||
                                      (response.status == 200 && !body);
  if ((may_answer_other_range && !is_as_client_asked) || (response.status == 206 && !(body && body->length)))
    co_return false;
  if (response.status / 100 != 2 || !body) {
    co_await relay_as_it_is(call, *connection);
    co_return true;
  }

  // The client's conditions weren't sent to the origin, so they are applied here.
  const Moment now = net::this_moment();
  http::Metadata metadata(response, http::compute_freshness({}, response, {}, now.instant, now));
  metadata.freshness.live = presumed_live_lifetime(response.fields, call.request.target);
  const http::Selection selection = http::select(call.request, call.wants, metadata, body->length);
  // Only a stored response's Date may stand for Last-Modified.
  const bool goes_by_date =
      !metadata.validators.last_modified && !http::has(call.request.fields, "If-None-Match");
  if (selection.kind == ask_origin || (selection.kind == not_modified && goes_by_date)) co_return false;
  if (selection.kind != not_modified && response.status != 206) {
    co_await relay_as_it_is(call, *connection);
    co_return true;
  }
  const http::ByteRange part = selection.ranges.empty()
                                   ? http::ByteRange{body->range.begin, body->range.begin}
                                   : selection.ranges.front();
  if (selection.ranges.size() > 1 || !body->range.contains(part)) co_return false;
  call.outcome.result = Result::pass;
  write_head(call, metadata, selection, body->length);
  const http::ByteRange within_body{part.begin - body->range.begin, part.end - body->range.begin};
  co_await relay_body(call, *connection, within_body);
  co_return true;
}

}  // namespace ringcast
