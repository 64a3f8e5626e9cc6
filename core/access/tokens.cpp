#include "core/access/tokens.h"

#include <re2/re2.h>

#include <boost/json/array.hpp>
#include <boost/json/parse.hpp>

#include "core/access/json_members.h"
#include "core/base/text.h"

namespace ringcast::access {
namespace {

namespace json = boost::json;

constexpr std::string_view kMalformed = "the token is malformed";
constexpr std::string_view kForged = "the token's signature matches no key";
constexpr std::int64_t kMaxPatternBytes = 65536;

// Empty unless it is a JSON object in base64url.
json::object object_from(std::string_view part) {
  json::error_code error;
  json::value value = json::parse(from_base64url(part).value_or(""), error);
  return value.is_object() ? std::move(value.get_object()) : json::object();
}

bool is_named_by(const json::object& header, const Key& key) {
  return !header.contains("kid") || key.id.empty() || text_in(header, "kid") == key.id;
}

// The key's kind decides the algorithm, so that a public key can't be passed off as a secret.
bool has_signed(const Key& key, std::string_view algorithm, std::string_view text,
                std::string_view signature) {
  if (key.curve_point) return algorithm == "ES256" && verifies_es256(key.curve_point, text, signature);
  return !key.encrypts && algorithm == "HS256" && is_same_secret(hmac_sha256(key.secret, text), signature);
}

// A JWE with direct encryption by AES-GCM (RFC 7516).
std::optional<std::string> decrypt(std::string_view jwe, const Keys& keys) {
  const std::string_view encoded_header = take_until(jwe, '.');
  const json::object header = object_from(encoded_header);
  if (text_in(header, "alg") != "dir" || !take_until(jwe, '.').empty()) return std::nullopt;
  std::array<std::string, 3> parts;
  for (std::string& part : parts) part = from_base64url(take_until(jwe, '.')).value_or("");
  for (const Key& key : keys) {
    if (!is_named_by(header, key) || text_in(header, "enc") != concat("A", key.secret.size() * 8, "GCM"))
      continue;
    if (auto plain = open_aes_gcm(key.secret, {parts[0], encoded_header, parts[1], parts[2]})) return plain;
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
  return grant;
}

}  // namespace

Grant verify_uri_signing(std::string_view token, const Keys& keys, std::string_view audience) {
  if (token.size() > kMaxTokenBytes) return {"the token is longer than 8 KiB"};
  if (std::ranges::count(token, '.') != 2) return {kMalformed};
  const std::string_view text = token.substr(0, token.rfind('.'));
  const json::object header = object_from(take_until(token, '.'));
  const json::object claims = object_from(take_until(token, '.'));
  const std::string signature = from_base64url(token).value_or("");
  if (header.empty() || claims.empty() || header.contains("crit")) return {kMalformed};
  const auto signer = std::ranges::find_if(keys, [&](const Key& key) {
    const bool is_issuers =
        !claims.contains("iss") || (!key.issuer.empty() && key.issuer == text_in(claims, "iss"));
    return is_issuers && is_named_by(header, key) && has_signed(key, text_in(header, "alg"), text, signature);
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
