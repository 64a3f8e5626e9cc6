#include "daemon/fetch/manifest_check.h"

#include "core/base/hash.h"
#include "core/http/url.h"
#include "core/media/content.h"
#include "core/media/manifest_text.h"
#include "daemon/fetch/context.h"

namespace ringcast {
namespace {

using namespace std::chrono_literals;
using media::ManifestProblem;

// Larger objects that don't claim to be manifests aren't looked into.
constexpr std::uint64_t kMaxUnlabelledBytes = 256 * kKiB;
// A cached manifest is read again now and then, when it is asked for: the catalogue may have forgotten it,
// and a live template lists more as time passes.
constexpr Duration kRereadLiveAfter = 2s;
constexpr Duration kRereadAfter = 60s;
constexpr std::size_t kTellingStartBytes = 16;

media::Content content_of(http::FieldSpan response, std::string_view target) {
  return media::classify(http::find(response, "Content-Type").value_or(""), http::path_of(target));
}

std::optional<http::ContentRange> body_of_success(const http::Response& response) {
  return response.status == 200 || response.status == 206 ? http::body_range(response) : std::nullopt;
}

bool may_be_unlabelled(const http::Response& response, std::string_view target, std::uint64_t limit) {
  const auto body = body_of_success(response);
  const std::string_view type = http::find(response.fields, "Content-Type").value_or("");
  return body && body->range.begin == 0 && body->length <= limit &&
         media::container_of(type, http::path_of(target)) == media::Container::other;
}

// Only the whole of a compressed body can be told.
net::Task<ManifestPeek> sniff(net::UpstreamConnection& origin, Duration timeout) {
  const std::string encoding = http::Validators::of(origin.response().fields).encoding;
  ManifestPeek peek;
  peek.error =
      co_await origin.look_ahead(encoding.empty() ? kTellingStartBytes : kMaxUnlabelledBytes, timeout);
  if (peek.error == net::Error::none &&
      origin.looked_at().substr(0, kTellingStartBytes).find("<?xml") != std::string_view::npos)
    peek.error = co_await origin.look_ahead(media::kSniffBytes, timeout);
  std::string_view start = origin.looked_at();
  // Whole characters, should it be UTF-16 or UTF-32.
  if (encoding.empty()) start = start.substr(0, std::min(start.size(), 4 * media::kSniffBytes) / 4 * 4);
  peek.is_manifest =
      media::sniff_format(media::manifest_text(start, encoding).value_or("")) != media::Format::unknown;
  if (peek.is_manifest && peek.error == net::Error::timeout) peek.error = net::Error::none;
  co_return peek;
}

// A forwarded request's key has its port, which what it lists on the same host shares.
std::optional<media::Name> name_of(const ManifestSource& source, std::string_view manifest_key,
                                   std::string_view url) {
  const bool is_forward = source.site.settings.is_forward;
  const auto elsewhere = url.starts_with('/') ? std::nullopt : http::parse_url(url);
  const std::string_view host = elsewhere ? elsewhere->authority.host : source.host;
  const std::string_view target = elsewhere ? elsewhere->target : url;
  const Site* site = source.sites.match_signed(host, target, is_forward);
  if (site == nullptr) return std::nullopt;
  std::string keyed_host(host);
  if (is_forward && elsewhere)
    keyed_host = config::Origin{{keyed_host, elsewhere->authority.port.value_or(80)}, ""}.authority();
  if (is_forward && !elsewhere)
    keyed_host = http::scope_of_key(manifest_key).substr(manifest_key.find(' ') + 1);
  const std::string bare = site->without_token(target).target;
  media::Name name{"", "", &site->settings.key};
  http::make_key(name.key, site->id, keyed_host, bare, site->settings.key);
  name.spelling =
      concat(http::scope_of_key(name.key), " ", http::without_parameters(bare, http::is_players_parameter));
  return name;
}

// Returns the lifetime of a live one.
std::optional<Duration> read_text(FetchContext& context, std::string_view key, const ManifestSource& source,
                                  Recipient recipient, std::string_view text) {
  Locator& locator = context.locator;
  const media::ParsedManifest parsed = media::parse_manifest(
      text, {source.host, source.target, net::date_now(), [&] { return locator.variables_for(key); }});
  if (parsed.manifest) {
    const std::string spelling = http::without_parameters(source.target, http::is_players_parameter);
    const media::Copy copy{recipient.is_own ? recipient.viewer : 0, hash_text(spelling),
                           recipient.is_private};
    const auto namer = [&](std::string_view url) { return name_of(source, key, url); };
    locator.add_manifest(key, media::name_segments(*parsed.manifest, namer), copy, recipient.viewer);
  }
  context.counters.manifests[parsed.problem].add();
  return parsed.live_lifetime;
}

}  // namespace

bool is_labelled_manifest(http::FieldSpan response, std::string_view target) {
  return content_of(response, target) == media::Content::manifest;
}

std::optional<Duration> presumed_live_lifetime(http::FieldSpan response, std::string_view target) {
  if (!is_labelled_manifest(response, target)) return std::nullopt;
  return media::kUnreadManifestLifetime;
}

void check_manifest(FetchContext& context, Object& object, const ManifestSource& source) {
  object.reread_after = net::kNever;
  const std::string& key = object.identity().key;
  const MetadataPtr metadata = object.metadata();
  const media::Content content = content_of(metadata->fields.span(), http::target_of_key(key));
  const bool is_labelled = content == media::Content::manifest;
  if (content == media::Content::media || metadata->status != 200) return;
  const std::uint64_t limit = is_labelled ? media::kMaxManifestBytes : kMaxUnlabelledBytes;
  if (object.length() > limit)
    return context.counters.manifests[ManifestProblem::too_large].add(is_labelled ? 1 : 0);
  const auto body = object.length() ? object.copy({0, object.extent().end()}) : std::nullopt;
  if (!body) return;
  const auto text = media::manifest_text(*body, metadata->validators.encoding);
  if (!text || media::sniff_format(*text) == media::Format::unknown) {
    return context.counters.manifests[ManifestProblem::malformed].add(is_labelled ? 1 : 0);
  }
  const std::optional<Duration> live = read_text(context, key, source, {}, *text);
  object.reread_after = net::now() + (live ? kRereadLiveAfter : kRereadAfter);
  if (live == metadata->freshness.live) return;
  auto checked = std::make_shared<http::Metadata>(*metadata);
  checked->freshness.live = live;
  object.renew(std::move(checked));
}

net::Task<bool> looks_like_manifest(net::UpstreamConnection& origin, std::string_view target) {
  if (is_labelled_manifest(origin.response().fields, target))
    co_return body_of_success(origin.response()).has_value();
  if (!may_be_unlabelled(origin.response(), target, kMaxUnlabelledBytes)) co_return false;
  const ManifestPeek peek = co_await sniff(origin, kFirstBytesPatience);
  co_return peek.is_manifest;
}

net::Task<ManifestPeek> peek_manifest(net::UpstreamConnection& origin, std::string_view target,
                                      Duration patience, Duration timeout) {
  const http::Response& response = origin.response();
  const auto body = body_of_success(response);
  ManifestPeek peek{body && is_labelled_manifest(response.fields, target)};
  if (may_be_unlabelled(response, target, media::kMaxManifestBytes)) peek = co_await sniff(origin, patience);
  if (!body || !peek.is_manifest || peek.error != net::Error::none || body->range.begin > 0 ||
      body->length > media::kMaxManifestBytes)
    co_return peek;
  peek.error = co_await origin.look_ahead(media::kMaxManifestBytes + 1, timeout);
  if (origin.has_all_come() && body->length.value_or(origin.looked_at().size()) == origin.looked_at().size())
    peek.text = media::manifest_text(origin.looked_at(), http::Validators::of(response.fields).encoding);
  co_return peek;
}

void read_manifest(FetchContext& context, std::string_view key, const ManifestSource& source,
                   Recipient recipient, std::string_view text) {
  read_text(context, key, source, recipient, text);
}

}  // namespace ringcast
