// The parts of a URL that its cache key leaves out. They belong to one viewer: a session, or a signature.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/http/key.h"

namespace ringcast::http {

class Unkeyed {
 public:
  // `keyed` is the target as the key has it.
  Unkeyed(std::string_view target, std::string_view keyed);

  [[nodiscard]] bool empty() const { return parts_.empty() && !has_cmcd_; }
  // CMCD aside, which no origin checks.
  [[nodiscard]] bool has_values() const { return !parts_.empty(); }
  // Whether a text repeats one of them, or gives a value of its own to the same parameter.
  [[nodiscard]] bool appears_in(std::string_view spelled) const;
  bool operator==(const Unkeyed&) const = default;

 private:
  struct Part {
    std::string name;  // Empty for a word of the path.
    std::string value;

    bool operator==(const Part&) const = default;
  };

  void add_words(std::string_view path, std::string_view keyed_path);

  std::vector<Part> parts_;
  bool has_cmcd_ = false;
};

// The URL by which the viewer who asked for `own` will ask for `keyed_next`, a target as a key has it: with
// what its own URL has beyond the key. Nothing if that has no place in the other URL.
std::optional<std::string> spelled_like(std::string_view own, std::string_view keyed_next,
                                        const KeyRules& rules);

}  // namespace ringcast::http
