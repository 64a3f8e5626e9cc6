#include "core/http/key.h"

#include <boost/container/small_vector.hpp>

#include "core/base/text.h"
#include "core/http/url.h"

namespace ringcast::http {
namespace {

std::string_view name_of(std::string_view parameter) { return parameter.substr(0, parameter.find('=')); }

}  // namespace

bool is_in_key(std::string_view parameter, const KeyRules& rules) {
  const std::string_view name = name_of(parameter);
  if (name == "CMCD") return false;
  if (name.starts_with("_HLS_")) return true;
  const auto matches = [name](const std::string& pattern) { return matches_wildcard(pattern, name); };
  return std::ranges::any_of(rules.keep, matches) && std::ranges::none_of(rules.ignore, matches);
}

// A rule could cut out a `..` that the origin goes by, and so store one file under the key of another.
std::string keyed_path(std::string_view path, const KeyRules& rules) {
  std::string keyed(path);
  if (rules.rewrites.empty() || !path.starts_with('/') || may_mislead(path)) return keyed;
  for (const Rewrite& rewrite : rules.rewrites) rewrite.apply(keyed);
  return keyed.starts_with('/') ? keyed : "/" + keyed;
}

void make_key(std::string& key, std::string_view site, std::string_view host, std::string_view target,
              const KeyRules& rules, Spelling spelling) {
  key.clear();
  append(key, site, " ", rules.host ? host : "", " ");
  if (rules.rewrites.empty() || spelling == Spelling::as_keyed) {
    key += path_of(target);
  } else {
    key += keyed_path(path_of(target), rules);
  }
  boost::container::small_vector<std::string_view, 16> parameters;
  std::string_view query = query_of(target);
  // An empty parameter counts too: an origin may tell "/a?" from "/a".
  for (bool more = path_of(target).size() < target.size(); more;) {
    more = query.find('&') != std::string_view::npos;
    const std::string_view parameter = take_until(query, '&');
    if (is_in_key(parameter, rules)) parameters.push_back(parameter);
  }
  // Stable, because the order of a repeated parameter's values may matter to the origin.
  if (rules.sort) std::ranges::stable_sort(parameters, {}, name_of);
  std::string_view separator = "?";
  for (const std::string_view parameter : parameters) {
    append(key, separator, parameter);
    separator = "&";
  }
}

bool is_players_parameter(std::string_view parameter) {
  return name_of(parameter) == "CMCD" || parameter.starts_with("_HLS_");
}

bool is_blocking_reload(std::string_view target) { return find_parameter(target, "_HLS_msn").has_value(); }

}  // namespace ringcast::http
