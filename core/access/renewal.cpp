#include "core/access/renewal.h"

#include <boost/json/parse.hpp>
#include <boost/json/serialize.hpp>
#include <cmath>

#include "core/base/text.h"

namespace ringcast::access {
namespace {

// Nothing if the path has fewer segments. A cookie's path can't have a `;`, so it ends before that segment.
std::optional<std::string_view> first_segments(std::string_view path, std::size_t depth) {
  std::size_t end = 0;
  for (; depth > 0; --depth) {
    if (end + 1 >= path.size()) return std::nullopt;
    end = std::min(path.find('/', end + 1), path.size());
  }
  if (const std::size_t parameter = path.find(';'); parameter < end) end = path.rfind('/', parameter);
  return end == 0 ? "/" : path.substr(0, end);
}

}  // namespace

std::string take_cookie_tokens(std::string_view cookies, std::string_view name,
                               std::vector<std::string>& tokens) {
  std::string others;
  while (!cookies.empty()) {
    const std::string_view cookie = trim(take_until(cookies, ';'));
    std::string_view value = cookie;
    if (take_until(value, '=') != name) {
      append(others, others.empty() || cookie.empty() ? "" : "; ", cookie);
    } else if (tokens.size() < kMaxCookieTokens) {
      const bool is_quoted = value.size() >= 2 && value.starts_with('"') && value.ends_with('"');
      tokens.emplace_back(is_quoted ? value.substr(1, value.size() - 2) : value);
    }
  }
  return others;
}

// The new expiry counts from now and not from the old one, so that quick renewals don't add up.
std::string renewal_lines(const Grant& grant, const Keys& keys, const Attempt& attempt, std::string_view name,
                          std::string_view client_path) {
  const auto key = std::ranges::find_if(keys, &Key::renews);
  if (!grant.renewal || key == keys.end()) return "";
  const auto path = first_segments(client_path, grant.renewal->depth);
  if (!path) return "";
  boost::json::object claims = boost::json::parse(grant.renewal->claims).as_object();
  claims["exp"] = static_cast<std::int64_t>(std::ceil(attempt.time + grant.renewal->seconds));
  if (claims.contains("iat")) claims["iat"] = static_cast<std::int64_t>(attempt.time);
  claims.erase("iss");
  if (!key->issuer.empty()) claims["iss"] = key->issuer;
  const auto token = key->jwk.sign(boost::json::serialize(claims), key->id);
  if (!token) return "";
  // A player's page is usually on another site, and browsers send it only cookies that say so.
  return concat("Set-Cookie: ", name, "=", *token, "; Path=", *path, "; HttpOnly",
                attempt.is_https ? "; Secure; SameSite=None" : "",
                "\r\nCache-Control: private=\"Set-Cookie\"\r\n");
}

}  // namespace ringcast::access
