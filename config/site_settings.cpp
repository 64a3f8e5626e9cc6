// The settings of a site, and of the rules in its lists.
#include "config/access_types.h"
#include "config/bindings.h"
#include "core/base/units.h"

namespace ringcast::config {
namespace {

using namespace std::chrono_literals;

constexpr Duration kYear = 365 * 24h;

Type<http::VersionRule> version_rule() {
  const Type<std::string> words = one_of({"strict", "date_length", "length"});
  return {words.description, [words](std::string_view text) {
            const std::string word = words.parse(text);
            using enum http::VersionRule;
            return word == "strict" ? strict : (word == "length" ? length : date_length);
          }};
}

}  // namespace

template <>
std::span<const Setting<Site>> settings() {
  using http::KeyRules;
  static const std::vector<Setting<Site>> table = {
      {"name", one(label(), &Site::name), "",
       "Names the site in logs and in its objects' keys, so a new name starts cold. Without one, its first "
       "host and path."},
      {"hosts", many(host_pattern(), &Site::hosts), "*",
       "The hosts served, without ports. `*.example.com` covers every name below it."},
      {"paths", many(path_prefix(), &Site::paths), "/", "The path prefixes served."},
      {"origins", many(origin_url(), &Site::origins), "",
       "Required. Servers that hold the same content, by `http` or `https`. A URL's path is put before each "
       "request's."},
      {"forward", one(boolean(), &Site::is_forward), "false",
       "The site is for [forwarded and intercepted](forwarding.md) requests alone, and has no `origins`."},
      {"tls.certificate", one(file_path(), &Site::tls, &Tls::certificate), "",
       "A PEM certificate and its chain, for clients that name one of its hosts."},
      {"tls.key", one(file_path(), &Site::tls, &Tls::key), "", "Its key, unless that is in the same file."},
      {"origin_tls.verify", one(boolean(), &Site::verifies_origin), "true",
       "Check the certificates of `https` origins."},
      {"origin_tls.ca", one(file_path(), &Site::origin_tls, &Tls::authorities), "",
       "The authorities to trust, in place of the system's."},
      {"origin_tls.name", one(host_pattern(), &Site::origin_tls_name), "",
       "The name to ask for and to check. Without it, a host in `origin_host`, or else the one in the "
       "origin's URL."},
      {"bucket.credentials", one(file_path(), &Site::bucket, &Bucket::credentials_file), "",
       "A file with the access key of a [private bucket](access.md#private-buckets). It is read again when "
       "it changes."},
      {"bucket.region", one(token(), &Site::bucket, &Bucket::region), "us-east-1",
       "The region that its requests are signed for."},
      {"follow_redirects", many(host_pattern(), &Site::redirect_hosts), "",
       "The hosts to which the cache follows an origin's redirect. Other redirects go to the viewer."},
      {"clients.allow", many(network(), &Site::allowed_clients), "",
       "If any is listed, other clients get 403."},
      {"clients.deny", many(network(), &Site::denied_clients), "",
       "These get 403, even if they are allowed."},
      {"signing.scheme", one(signing_scheme(), &Site::signing, &Signing::scheme), "none",
       "The kind of [token](access.md#signed-urls) that every request needs."},
      {"signing.keys", one(file_path(), &Site::signing, &Signing::keys_file), "",
       "A JWK Set for `uri_signing`, or one secret to a line for `hmac`. It is read again when it changes."},
      {"signing.parameter", one(parameter_name(), &Site::signing, &Signing::parameter), "",
       "Where the token is. Without it, `URISigningPackage` or `token`, by the scheme."},
      {"signing.issuer", one(label(), &Site::signing, &Signing::issuer), "",
       "Whose keys they are, for tokens that have `iss`."},
      {"signing.audience", one(label(), &Site::signing, &Signing::audience), "",
       "This cache's name, for tokens that have `aud`."},
      {"signing.to_origin", one(boolean(), &Site::signing, &Signing::goes_to_origin), "false",
       "Send the token to the origin too. The site then has no read-ahead from the origin, and no shards."},
      {"headers.request.set", many(field_line(), &Site::request_fields, &FieldRules::set), "",
       "Fields for the origin, in place of any from the client."},
      {"headers.request.remove", many(field_name(), &Site::request_fields, &FieldRules::remove), "",
       "Fields of the client's that neither the cache nor the origin sees."},
      {"headers.response.set", many(field_line(), &Site::response_fields, &FieldRules::set), "",
       "Fields for the client, in place of any from the origin. They don't change what is cached."},
      {"headers.response.remove", many(field_name(), &Site::response_fields, &FieldRules::remove), "",
       "Fields that the client doesn't get."},
      {"cors.origins", many(web_origin(), &Site::cors, &access::CorsRules::origins), "",
       "The pages that may read responses. With any, the cache makes the CORS fields, and not the origin."},
      {"cors.credentials", one(boolean(), &Site::cors, &access::CorsRules::credentials), "false",
       "They may send cookies."},
      {"cors.max_age", one(duration(0s, 24h), &Site::cors, &access::CorsRules::max_age), "2h",
       "How long a browser may keep the answer to a preflight."},
      {"pacing.multiple", one(pacing_multiple(), &Site::pacing, &Pacing::multiple), "0",
       "Send each response at this many times its bitrate. 0 is as fast as the client takes it."},
      {"pacing.burst", one(size(0, kGiB), &Site::pacing, &Pacing::burst_bytes), "256KiB",
       "How much of each goes at once."},
      {"pacing.bitrate", one(bit_rate(), &Site::pacing, &Pacing::bits_per_second), "0",
       "The bitrate where neither a manifest nor CMCD states one. With 0, such a response is not paced."},
      {"origin_host", one(origin_host(), &Site::origin_host), "auto",
       "The Host sent to the origin. `client` is the client's, without its port, and `origin` is the one in "
       "the "
       "origin's URL. `auto` is `client` if every origin is an IP address, and otherwise `origin`."},
      {"balance", one(either<bool>({"failover", false}, {"round_robin", true}), &Site::round_robin),
       "failover", "Whether the first healthy origin address takes every fetch, or they take turns."},
      {"key.host", one(boolean(), &Site::key, &KeyRules::host), "true",
       "Whether the client's host is in the key. Turn it off where the site's hosts are aliases."},
      {"key.keep_query", many(parameter_pattern(), &Site::key, &KeyRules::keep), "*",
       "The query parameters in the key. `CMCD` never is, and `_HLS_*` always are."},
      {"key.ignore_query", many(parameter_pattern(), &Site::key, &KeyRules::ignore), "",
       "Query parameters left out of the key. They still go to the origin, but nothing checks them on a hit, "
       "so "
       "don't list access tokens."},
      {"key.sort_query", one(boolean(), &Site::key, &KeyRules::sort), "false",
       "Give one key to the same parameters in any order."},
      {"versions", one(version_rule(), &Site::versions), "strict",
       "What proves that two fetches are of one version: the ETag, or Last-Modified and the length. Use "
       "`date_length` where origin servers give different ETags for the same bytes. `length` also trusts an "
       "equal length alone, where the origin sends no validator and its files never change."},
      {"broadcasts", many(path_pattern(), &Site::broadcasts), "",
       "Paths whose [endless responses](live.md#channels-that-never-end) viewers share from the live edge."},
      {"set_cookie", one(either<bool>({"pass", false}, {"strip", true}), &Site::strip_set_cookie), "pass",
       "A response with Set-Cookie goes to its own viewer only. `strip` drops the field from one that is "
       "otherwise cacheable, and caches it."},
      {"client_directives", one(boolean(), &Site::honour_client_directives), "true",
       "Honour Cache-Control in requests. Turn it off to keep players' `no-cache` from reaching the origin."},
      {"read_ahead", one(boolean(), &Site::read_ahead), "true",
       "Fetch each viewer's next segment or range before it is asked for."},
      {"shared", one(boolean(), &Site::shared), "true",
       "Whether siblings are asked for the site's objects, and given them."},
      {"fallback", one(redirect_url(), &Site::fallback), "",
       "Where a viewer that admission refuses is redirected, with its path and query. Without one it gets "
       "503."},
      {"heuristic_limit", one(duration(0s, kYear), &Site::heuristic_limit), "1h",
       "A response with no lifetime is fresh for a tenth of the time since its Last-Modified, up to this."},
      {"stale_if_unreachable", one(duration(0s, kYear), &Site::stale_if_unreachable), "1h",
       "How long past its lifetime an object is served while no origin answers. Never a live manifest, nor "
       "what "
       "the origin says must be revalidated."},
      {"stale_if_error", one(duration(0s, kYear), &Site::stale_if_error), "0s",
       "How long past its lifetime an object is served in place of a 500, 502, 503 or 504, where the origin "
       "sends no `stale-if-error` of its own."},
      {"timeouts.connect", one(timeout(), &Site::connect_timeout), "3s", "To connect to one origin address."},
      {"timeouts.response", one(timeout(), &Site::response_timeout), "30s",
       "For the origin's response header."},
      {"timeouts.blocking_reload", one(timeout(), &Site::blocking_reload_timeout), "90s",
       "The same, for a request with `_HLS_msn`, which the origin holds on purpose."},
      {"timeouts.progress", one(timeout(), &Site::progress_timeout), "30s",
       "For the origin to send or take any byte of a body."},
  };
  return table;
}

template <>
std::span<const Setting<LifetimeRule>> settings() {
  static const std::vector<Setting<LifetimeRule>> table = {
      {"paths", many(path_pattern(), &LifetimeRule::paths), "*",
       "The paths that the rule is for. `*` matches any characters, slashes too."},
      {"statuses", many(integer(200, 599), &LifetimeRule::statuses), "200",
       "The statuses that the rule is for. 200 includes 206."},
      {"default", one(duration(0s, kYear), &LifetimeRule::fallback), "",
       "The lifetime where the origin states none."},
      {"force", one(duration(0s, kYear), &LifetimeRule::forced), "",
       "The lifetime from the moment of arrival, whatever the origin states: `no-cache` and `Age` too. "
       "`private` and `no-store` still hold."},
      {"ignore_no_store", one(boolean(), &LifetimeRule::ignores_no_store), "false",
       "Cache responses that say `no-store`. `private`, `Set-Cookie` and `Authorization` keep their rules."},
  };
  return table;
}

template <>
std::span<const Setting<RewriteRule>> settings() {
  const auto as_text = [](std::string_view text) { return std::string(text); };
  static const std::vector<Setting<RewriteRule>> table = {
      {"match", one(Type<std::string>{"RE2 pattern", as_text}, &RewriteRule::match), "",
       "Required. It is looked for in the path as the client spelled it, without the query."},
      {"replace", one(Type<std::string>{"text", as_text}, &RewriteRule::replace), "",
       "Required, and may be `\"\"`. It takes the place of the first match. `\\1` is the pattern's first "
       "group."},
  };
  return table;
}

}  // namespace ringcast::config
