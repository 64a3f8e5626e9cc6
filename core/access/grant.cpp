#include "core/access/grant.h"

#include <re2/re2.h>

#include "core/access/crypto.h"
#include "core/base/text.h"
#include "core/http/key.h"
#include "core/http/url.h"

namespace ringcast::access {
namespace {

// RFC 3986 sections 6.2.2 and 6.2.3. A player adds CMCD and LL-HLS's directives to the URL that was signed.
std::string normal_url(const Attempt& attempt) {
  std::string url = concat(attempt.is_https ? "https://" : "http://", attempt.host);
  if (attempt.port && *attempt.port != (attempt.is_https ? 443 : 80)) append(url, ":", *attempt.port);
  const std::string target = http::without_parameters(attempt.target, http::is_players_parameter);
  for (std::size_t at = 0; at < target.size(); ++at) {
    const std::string byte = target[at] == '%' ? http::percent_decoded(target.substr(at, 3)) : "";
    url += byte.size() == 1 && at + 2 < target.size() ? http::percent_encoded(byte) : target.substr(at, 1);
    if (byte.size() == 1) at += 2;
  }
  return url;
}

bool covers(const Grant& grant, const Attempt& attempt) {
  const std::string_view path = http::path_of(attempt.target);
  if (http::may_mislead(attempt.target)) return false;
  if (grant.url_pattern) return re2::RE2::FullMatch(normal_url(attempt), *grant.url_pattern);
  if (!grant.url_hash.empty()) return sha256(normal_url(attempt)) == grant.url_hash;
  return !grant.path_prefix.empty() && path.starts_with(grant.path_prefix);
}

}  // namespace

std::string_view Grant::objection_to(const Attempt& attempt) const {
  if (!fault.empty()) return fault;
  if (attempt.time >= expires) return "the token has expired";
  if (attempt.time < not_before) return "the token is not valid yet";
  if (clients && !clients->contains(attempt.client)) return "the token is for another client address";
  return covers(*this, attempt) ? "" : "the token is for another URL";
}

// RFC 9246 section 2.1.15.
Unsigned take_token(std::string_view target, std::string_view name) {
  Unsigned result;
  const auto is_token = [name](std::string_view parameter) { return take_until(parameter, '=') == name; };
  std::string_view path = http::path_of(target);
  const std::string_view query = target.substr(path.size());
  for (std::size_t at = path.find(';'); at != std::string_view::npos; at = path.find(';')) {
    const std::size_t end = std::min(path.find_first_of(";/", at + 1), path.size());
    const std::string_view parameter = path.substr(at + 1, end - at - 1);
    result.target += path.substr(0, is_token(parameter) ? at : end);
    result.count += is_token(parameter) ? 1 : 0;
    if (is_token(parameter) && result.token.empty()) result.token = parameter.substr(parameter.find('=') + 1);
    path.remove_prefix(end);
  }
  append(result.target, path, query);
  if (const auto token = http::find_parameter(target, name)) {
    if (result.token.empty()) result.token = *token;
    result.target = http::without_parameters(result.target, [&](std::string_view parameter) {
      result.count += is_token(parameter) ? 1 : 0;
      return is_token(parameter);
    });
  }
  return result;
}

}  // namespace ringcast::access
