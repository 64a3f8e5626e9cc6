// Cache keys.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "core/http/rewrite.h"

namespace ringcast::http {

struct KeyRules {
  bool host = true;
  // Names of query parameters, with `*` as a wildcard. One is in the key if it is kept and not ignored.
  std::vector<std::string> keep{"*"};
  std::vector<std::string> ignore;
  bool sort = false;
  std::vector<Rewrite> rewrites{};  // Of the path, in order.
};

// A target that was taken from a key has been rewritten already, and a second time might change it.
enum class Spelling : std::uint8_t { as_asked, as_keyed };

// Writes "SITE HOST TARGET" over `key`. Neither of the first two may hold a blank. Whatever the rules say,
// CMCD is never in the key, and the parameters of a blocking reload always are.
void make_key(std::string& key, std::string_view site, std::string_view host, std::string_view target,
              const KeyRules& rules, Spelling spelling = Spelling::as_asked);
std::string keyed_path(std::string_view path, const KeyRules& rules);
// For a "name=value" of the query.
bool is_in_key(std::string_view parameter, const KeyRules& rules);

// The two parts of a key: "SITE HOST", and the target with only the parameters that are in the key.
constexpr std::string_view scope_of_key(std::string_view key) {
  return key.substr(0, key.find(' ', key.find(' ') + 1));
}
constexpr std::string_view target_of_key(std::string_view key) {
  return key.substr(scope_of_key(key).size() + 1);
}

// Whether a "name=value" is one that a player adds to the URL that it was given: CMCD, or one of LL-HLS.
bool is_players_parameter(std::string_view parameter);

// Whether the origin may hold this request until a playlist changes (LL-HLS).
bool is_blocking_reload(std::string_view target);

}  // namespace ringcast::http
