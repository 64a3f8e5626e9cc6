// A mistake in the configuration.
#pragma once

#include <string>
#include <vector>

#include "core/base/text.h"

namespace ringcast::config {

struct Problem {
  std::string file;  // Empty for a flag.
  int line = 0;      // From 1; 0 where it concerns no one line.
  std::string key;
  std::string message;

  // "file:line: key: message", as compilers write it.
  [[nodiscard]] std::string text() const {
    std::string out = file;
    if (line > 0) append(out, ":", line);
    if (!key.empty()) append(out, out.empty() ? "" : ": ", key);
    return concat(out, out.empty() ? "" : ": ", message);
  }
};

using Problems = std::vector<Problem>;

// One on each line.
inline std::string text_of(const Problems& problems) {
  std::string text;
  for (const Problem& problem : problems) append(text, text.empty() ? "" : "\n", problem.text());
  return text;
}

}  // namespace ringcast::config
