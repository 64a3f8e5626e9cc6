#include "core/access/tokens.h"

#include <re2/re2.h>

#include <boost/json/array.hpp>
#include <boost/json/parse.hpp>
#include <boost/json/serialize.hpp>

#include "core/access/json_members.h"
#include "core/base/text.h"
#include "core/base/time.h"

namespace ringcast::access {
namespace {

namespace json = boost::json;

constexpr std::string_view kMalformed = "the token is malformed";
constexpr std::string_view kForged = "the token's signature matches no key";
constexpr std::int64_t kMaxPatternBytes = 65536;
constexpr double kByCookie = 1;
constexpr double kLongestRenewalSeconds = 365 * kDaySeconds;
constexpr double kMaxRenewalDepth = 1000;

// Empty unless it is a JSON object.
json::object object_from(std::string_view text) {
  json::error_code error;
  json::value value = json::parse(text, error);
  return value.is_object() ? std::move(value.get_object()) : json::object();
}

std::optional<std::string> decrypt(std::string_view jwe, const Keys& keys) {
  for (const Key& key : keys) {
    if (auto plain = key.jwk.decrypt(jwe)) return plain;
  }
  return std::nullopt;
}

// The RFC's own example has brackets around the prefix too.
std::optional<Network> clients_in(std::string_view jwe, const Keys& keys) {
  std::string text = decrypt(jwe, keys).value_or("");
  std::erase_if(text, [](char c) { return c == '[' || c == ']'; });
  return Network::parse(text);
}

// False if the claim is there and is no number.
bool read_number(const json::object& claims, std::string_view name, double& number) {
  json::error_code error;
  if (const json::value* value = claims.if_contains(name)) number = value->to_number<double>(error);
  return !error;
}

bool is_for(const json::value& listed, std::string_view audience) {
  const auto is_it = [audience](const json::value& name) {
    return name.is_string() && name.get_string() == audience;
  };
  return !audience.empty() &&
         (listed.is_array() ? std::ranges::any_of(listed.get_array(), is_it) : is_it(listed));
}

bool read_container(std::string_view container, Grant& grant) {
  const std::string_view form = take_until(container, ':');
  if (form == "hash" && take_until(container, ';') == "sha-256")
    grant.url_hash = from_base64url(container).value_or("");
  if (form != "regex") return !grant.url_hash.empty();
  re2::RE2::Options options(re2::RE2::POSIX);
  options.set_encoding(re2::RE2::Options::EncodingLatin1);
  options.set_log_errors(false);
  options.set_never_capture(true);
  options.set_max_mem(kMaxPatternBytes);
  grant.url_pattern = std::make_shared<re2::RE2>(container, options);
  return grant.url_pattern->ok();
}

// A token whose renewal can't be done still holds until it expires.
std::optional<Renewal> renewal_of(const json::object& claims) {
  double transport = 0;
  double seconds = 0;
  double depth = 0;
  if (!read_number(claims, "cdnistt", transport) || !read_number(claims, "cdniets", seconds) ||
      !read_number(claims, "cdnistd", depth) || transport != kByCookie || seconds <= 0 || depth < 0 ||
      depth > kMaxRenewalDepth)
    return std::nullopt;
  return Renewal{json::serialize(claims), std::min(seconds, kLongestRenewalSeconds),
                 static_cast<std::size_t>(depth)};
}

Grant grant_of(const json::object& claims, const Keys& keys, std::string_view audience) {
  Grant grant;
  double version = 1;
  if (!read_number(claims, "exp", grant.expires) || !read_number(claims, "nbf", grant.not_before) ||
      !read_number(claims, "cdniv", version))
    return {kMalformed};
  if (version != 1 || claims.contains("cdnicrit") || claims.contains("jti"))
    return {"the token needs what this cache lacks: jti, cdnicrit, or a cdniv other than 1"};
  if (claims.contains("aud") && !is_for(claims.at("aud"), audience))
    return {"the token is for another audience"};
  if (claims.contains("cdniip")) {
    grant.clients = clients_in(text_in(claims, "cdniip"), keys);
    if (!grant.clients) return {"no key decrypts the token's cdniip to an address"};
  }
  if (!read_container(text_in(claims, "cdniuc"), grant))
    return {"the token's cdniuc is neither a SHA-256 hash nor a POSIX regular expression within limits"};
  grant.renewal = renewal_of(claims);
  return grant;
}

}  // namespace

Grant verify_uri_signing(std::string_view token, const Keys& keys, std::string_view audience) {
  if (token.size() > kMaxTokenBytes) return {"the token is longer than 8 KiB"};
  const std::optional<Unverified> jws = read_jws(token);
  if (!jws) return {"the token is malformed, or its signature is of an unknown kind"};
  const json::object claims = object_from(jws->payload);
  if (claims.empty()) return {kMalformed};
  const auto signer = std::ranges::find_if(keys, [&](const Key& key) {
    const bool is_issuers =
        !claims.contains("iss") || (!key.issuer.empty() && key.issuer == text_in(claims, "iss"));
    return is_issuers && !key.encrypts && (key.id.empty() || jws->kid.value_or(key.id) == key.id) &&
           key.jwk.has_signed(token);
  });
  if (signer != keys.end()) return grant_of(claims, keys, audience);
  return {claims.contains("iss") ? "the token's signature matches no key of its issuer" : kForged};
}

Grant verify_hmac_token(std::string_view token, const Keys& keys, std::string_view path) {
  const bool is_known_version = take_until(token, '-') == "1";
  const auto expires = parse_digits(take_until(token, '-'));
  const auto length = parse_digits(take_until(token, '-'));
  if (!is_known_version || !expires || !length || *length == 0) return {kMalformed};
  const std::string prefix(path.substr(0, *length));
  const std::string text = concat(*expires, ":", prefix);
  const std::string mac = lowered(token);
  const auto is_signer = [&](const Key& key) {
    return is_same_secret(to_hex(hmac_sha256(key.secret, text)), mac);
  };
  if (std::ranges::none_of(keys, is_signer)) return {"the token's signature matches no key for this path"};
  return {.expires = static_cast<double>(*expires), .path_prefix = prefix};
}

}  // namespace ringcast::access
