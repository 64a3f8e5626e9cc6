#include "daemon/demo/file_origin.h"

#include "core/http/url.h"
#include "core/http/wants.h"
#include "daemon/demo/simulated_titles.h"
#include "net/io/listener.h"

namespace ringcast {
namespace {

std::string_view type_of(std::string_view path) {
  if (path == "/") return "text/html; charset=utf-8";
  if (path.ends_with(".m3u8")) return "application/vnd.apple.mpegurl";
  if (path.ends_with(".mpd")) return "application/dash+xml";
  return path.ends_with(".ts") ? "video/mp2t" : "video/mp4";
}

}  // namespace

FileOrigin::FileOrigin(Files files) : files_(std::move(files)), server_({loop_, {}}, *this) {
  net::Listener listener = std::move(net::listen_on(net::look_up("127.0.0.1", 0).addresses, 1).at(0));
  address_ = listener.address;
  server_.accept_from(std::move(listener.sockets.front()));
  thread_.emplace(loop_, "demo-origin");
}

net::Task<> FileOrigin::handle(net::Exchange& exchange) {
  const std::string_view path = http::path_of(exchange.request().target);
  const auto file = files_.find(path);
  const std::optional<std::string> made = simulated_file(path);
  if (file == files_.end() && !made) co_return reject(exchange, {404, "the demo has no such file"});
  std::string_view body = made ? *made : file->second;
  const http::ByteRanges ranges = http::resolve(http::Wants::of(exchange.request()).ranges, body.size());
  std::string& head = exchange.begin_head(ranges.size() == 1 ? 206 : 200);
  append(head, "Content-Type: ", type_of(path), "\r\nCache-Control: max-age=0, s-maxage=86400\r\nETag: \"",
         address_.port(), "\"\r\n");
  if (ranges.size() == 1) {
    http::append_content_range(head, ranges.front(), body.size());
    body = body.substr(ranges.front().begin, ranges.front().size());
  }
  exchange.end_head(body.size());
  const net::Error error = co_await exchange.write(exchange.wants_body() ? body : "");
  if (error == net::Error::none) exchange.finish();
}

}  // namespace ringcast
