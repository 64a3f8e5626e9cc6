#include "core/access/keys.h"

#include <boost/json/array.hpp>
#include <boost/json/parse.hpp>
#include <boost/json/serialize.hpp>

#include "core/access/json_members.h"
#include "core/base/encoding.h"
#include "core/base/text.h"

namespace ringcast::access {
namespace {

void require(bool holds, const std::string& otherwise) {
  if (!holds) throw std::invalid_argument(otherwise);
}

std::string text_of_file(std::string_view file) {
  const auto text = to_utf8(file);
  require(text.has_value(), "it is not valid UTF-16 or UTF-32; save it as UTF-8");
  return text.value_or("");
}

// A set may hold keys of kinds that this doesn't use (RFC 7517 section 5).
void add_key(Keys& keys, boost::json::object jwk, std::string_view issuer, std::string_view renewal_kid,
             const Warn& warn) {
  Key key{std::string(text_in(jwk, "kid")), std::string(issuer)};
  const std::string name = concat("key ", key.id.empty() ? concat(keys.size() + 1) : quote(key.id));
  const std::string algorithm(text_in(jwk, "alg"));
  key.encrypts = text_in(jwk, "use") == "enc" || algorithm.ends_with("GCM") || algorithm == "dir";
  const bool is_secret =
      text_in(jwk, "kty") == "oct" && (key.encrypts || algorithm.empty() || algorithm == "HS256");
  if (!is_secret && (text_in(jwk, "kty") != "EC" || text_in(jwk, "crv") != "P-256" || key.encrypts))
    return warn(name + " is not used: only HS256, ES256 and direct encryption by AES-GCM are");
  key.renews = !key.id.empty() && key.id == renewal_kid && !key.encrypts && (is_secret || jwk.contains("d"));
  if (!key.renews) jwk.erase("d");
  key.jwk = Jwk(boost::json::serialize(jwk));
  require(!is_secret || key.jwk.secret_bytes() >= kShortestSecretBytes,
          concat(name, " needs a `k` of at least ", kShortestSecretBytes, " bytes, in base64url"));
  require(static_cast<bool>(key.jwk), name + " needs the `x` and `y` of a point on P-256, in base64url");
  keys.push_back(std::move(key));
  require(keys.size() <= kMaxKeys, concat("it has more than ", kMaxKeys, " keys"));
}

void warn_of_settings(const boost::json::object& set, const Warn& warn) {
  for (const auto& member : set) {
    const std::string_view name = member.key();
    if (name == "auth_directives") {
      warn(
          "`auth_directives` is not honoured, so every path needs a token: give open paths a site of their "
          "own");
    } else if (name == "id") {
      warn("`id` is not honoured: set signing.audience");
    } else if (name == "strip_token") {
      if (member.value() != true) warn("`strip_token: false` is not honoured: set signing.to_origin");
    } else if (name != "keys" && name != "renewal_kid") {
      warn(quote(name) + " is not honoured");
    }
  }
}

void add_key_set(Keys& keys, const boost::json::value& set, std::string_view issuer, const Warn& warn) {
  const boost::json::value* list = set.is_object() ? set.get_object().if_contains("keys") : nullptr;
  if (list == nullptr || !list->is_array())
    throw std::invalid_argument("a key set needs a list called `keys`");
  warn_of_settings(set.get_object(), warn);
  const bool has_renewer = std::ranges::any_of(keys, &Key::renews);
  const std::string_view renewal_kid = text_in(set.get_object(), "renewal_kid");
  for (const boost::json::value& jwk : list->get_array()) {
    require(jwk.is_object(), "an item of `keys` is not an object");
    add_key(keys, jwk.get_object(), issuer, has_renewer ? "" : renewal_kid, warn);
  }
  if (!set.get_object().contains("renewal_kid")) return;
  if (has_renewer) {
    warn("only the first `renewal_kid` is honoured");
  } else if (std::ranges::none_of(keys, &Key::renews)) {
    warn("`renewal_kid` names no HS256 key or private ES256 key of its set, so tokens are not renewed");
  }
}

}  // namespace

Keys parse_key_sets(std::string_view file, std::string_view issuer, const Warn& warn) {
  boost::json::parse_options lenient;
  lenient.allow_comments = lenient.allow_trailing_commas = true;
  boost::json::error_code error;
  const boost::json::value root = boost::json::parse(text_of_file(file), error, {}, lenient);
  require(!error && root.is_object(), concat("it is not a JSON object", error ? ": " + error.message() : ""));
  Keys keys;
  if (root.get_object().contains("kty")) {
    add_key(keys, root.get_object(), issuer, "", warn);
  } else if (root.get_object().contains("keys")) {
    add_key_set(keys, root, issuer, warn);
  } else {
    for (const auto& member : root.get_object()) add_key_set(keys, member.value(), member.key(), warn);
  }
  require(!std::ranges::all_of(keys, &Key::encrypts), "it has no key for HS256 or ES256");
  return keys;
}

Keys parse_secrets(std::string_view file) {
  const std::string text = text_of_file(file);
  Keys keys;
  std::string_view rest = text;
  for (std::size_t line = 1; !rest.empty(); ++line) {
    const std::string_view secret = trim(take_line(rest));
    if (secret.empty() || secret.starts_with('#')) continue;
    require(secret.size() >= kShortestSecretBytes,
            concat("the secret on line ", line, " has fewer than ", kShortestSecretBytes, " characters"));
    keys.push_back({.secret = std::string(secret)});
    require(keys.size() <= kMaxKeys, concat("it has more than ", kMaxKeys, " secrets"));
  }
  require(!keys.empty(), "it has no secret");
  return keys;
}

}  // namespace ringcast::access
