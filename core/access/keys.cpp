#include "core/access/keys.h"

#include <boost/json/array.hpp>
#include <boost/json/parse.hpp>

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
void add_key(Keys& keys, const boost::json::object& jwk, std::string_view issuer) {
  Key key{std::string(text_in(jwk, "kid")), std::string(issuer)};
  const std::string name = concat("key ", key.id.empty() ? concat(keys.size() + 1) : quote(key.id));
  const std::string_view algorithm = text_in(jwk, "alg");
  key.encrypts = text_in(jwk, "use") == "enc" || algorithm.ends_with("GCM") || algorithm == "dir";
  if (text_in(jwk, "kty") == "oct" && (key.encrypts || algorithm.empty() || algorithm == "HS256")) {
    key.secret = bytes_in(jwk, "k");
    require(key.secret.size() >= kShortestSecretBytes,
            concat(name, " needs a `k` of at least ", kShortestSecretBytes, " bytes, in base64url"));
  } else if (text_in(jwk, "kty") == "EC" && text_in(jwk, "crv") == "P-256" && !key.encrypts) {
    key.curve_point = p256_key(bytes_in(jwk, "x"), bytes_in(jwk, "y"));
    require(key.curve_point != nullptr, name + " needs the `x` and `y` of a point on P-256, in base64url");
  } else {
    return;
  }
  keys.push_back(std::move(key));
  require(keys.size() <= kMaxKeys, concat("it has more than ", kMaxKeys, " keys"));
}

void add_key_set(Keys& keys, const boost::json::value& set, std::string_view issuer) {
  const boost::json::value* list = set.is_object() ? set.get_object().if_contains("keys") : nullptr;
  if (list == nullptr || !list->is_array())
    throw std::invalid_argument("a key set needs a list called `keys`");
  for (const boost::json::value& jwk : list->get_array()) {
    require(jwk.is_object(), "an item of `keys` is not an object");
    add_key(keys, jwk.get_object(), issuer);
  }
}

}  // namespace

Keys parse_key_sets(std::string_view file, std::string_view issuer) {
  boost::json::parse_options lenient;
  lenient.allow_comments = lenient.allow_trailing_commas = true;
  boost::json::error_code error;
  const boost::json::value root = boost::json::parse(text_of_file(file), error, {}, lenient);
  require(!error && root.is_object(), concat("it is not a JSON object", error ? ": " + error.message() : ""));
  Keys keys;
  if (root.get_object().contains("kty")) {
    add_key(keys, root.get_object(), issuer);
  } else if (root.get_object().contains("keys")) {
    add_key_set(keys, root, issuer);
  } else {
    for (const auto& member : root.get_object()) add_key_set(keys, member.value(), member.key());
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
