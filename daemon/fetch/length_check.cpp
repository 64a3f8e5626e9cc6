#include "daemon/fetch/length_check.h"

#include "daemon/fetch/ask_origin.h"
#include "daemon/fetch/context.h"

namespace ringcast {
namespace {

// A condition would not do: a file can grow twice in the second that its date names. Nothing if the origin
// gives no answer about the file. One that has gone has no bytes.
net::Task<std::optional<std::uint64_t>> ask_length(FetchContext& context, const OriginRequest& request) {
  const net::Upstream::Result result =
      co_await ask_origin_for_range(context, request, request.for_cache("Range: bytes=0-0\r\n"));
  if (!result.connection) co_return std::nullopt;
  const http::Response& response = result.connection->response();
  // A link that has expired may get a 404 or a 410 too.
  const bool has_gone = (response.status == 404 || response.status == 410) && request.standby() == nullptr;
  if (has_gone || response.status == 416) co_return 0;
  const auto body =
      response.status == 200 || response.status == 206 ? http::body_range(response) : std::nullopt;
  // A 200 of one byte may be the range under another name.
  const std::optional<std::uint64_t> length =
      body && (response.status == 206 || body->length != 1) ? body->length : std::nullopt;
  if (response.content_length == 1) {
    char byte = 0;
    const net::IoResult read =
        co_await result.connection->read_body({&byte, 1}, request.site().settings.progress_timeout);
    context.counters.origin_bytes.add(read.bytes);
  }
  co_return length;
}

net::Task<> check_length(FetchContext& context, PendingPtr pending, ObjectRef object, OriginRequest request) {
  Cache& cache = context.cache;
  const Instant asked = net::now();
  const std::optional<std::uint64_t> length = co_await ask_length(context, request);
  if (length == object->length()) {
    object->extent().confirm(asked);
  } else if (length) {
    if (length > object->length()) cache.index.remember(object->key(), Hint::growing, net::now());
    cache.distrust_copies(object->key());
    cache.index.retire(*object);
  }
  cache.index.settle(pending, {.error = length ? net::Error::none : net::Error::closed});
}

}  // namespace

void start_length_check(FetchContext& context, PendingPtr pending, ObjectRef object, OriginRequest request) {
  net::spawn(check_length(context, std::move(pending), std::move(object), std::move(request)));
}

}  // namespace ringcast
