// A rule that changes a path for the cache key.
#pragma once

#include <memory>
#include <string>
#include <string_view>

namespace re2 {
class RE2;
}

namespace ringcast::http {

class Rewrite {
 public:
  // Each gives what is wrong, or nothing. The replacement is checked against the pattern, so set that first.
  std::string set_pattern(std::string_view pattern);
  std::string set_replacement(std::string_view replacement);

  // Replaces the first match.
  void apply(std::string& path) const;

 private:
  std::shared_ptr<const re2::RE2> pattern_;
  std::string replacement_;
};

}  // namespace ringcast::http
