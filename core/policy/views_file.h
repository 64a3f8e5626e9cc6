// The table of views known beforehand, which `pop` takes.
#pragma once

#include <string_view>
#include <variant>
#include <vector>

#include "core/base/bad_input.h"
#include "core/base/units.h"
#include "core/policy/options.h"

namespace ringcast::policy {

inline constexpr std::size_t kMaxViewsBytes = 64 * kMiB;  // Of the file, and of its paths once unpacked.
inline constexpr std::size_t kMaxViewsRows = 1'000'000;

// The header is `path,views`. A whole URL stands for its path, and the rows for one path are added up.
std::variant<std::vector<Options::Views>, InputProblem> parse_views(std::string_view bytes);

}  // namespace ringcast::policy
