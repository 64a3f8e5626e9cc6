#include "core/peer/shards.h"

#include <cmath>

#include "core/base/hash.h"
#include "core/base/text.h"
#include "core/http/url.h"

namespace ringcast::peer {

std::uint64_t stretch_of(std::string_view name, std::uint64_t offset) {
  constexpr std::string_view kDigits = "0123456789";
  constexpr std::size_t kNone = std::string_view::npos;
  std::string_view stem = http::path_of(name);
  if (const std::size_t dot = stem.find_last_of("./"); dot != kNone && stem[dot] == '.')
    stem = stem.substr(0, dot);
  const std::size_t last = stem.find_last_of(kDigits);
  std::uint64_t series = hash_text(name);
  if (last != kNone && last > stem.find('/')) {
    const std::size_t first = stem.find_last_not_of(kDigits, last) + 1;
    const std::uint64_t number = parse_digits(name.substr(first, last + 1 - first)).value_or(0);
    series = hash_pair(hash_text(name.substr(last + 1), hash_text(name.substr(0, first))),
                       number / kStretchSegments);
  }
  return hash_pair(series, offset / kStretchBytes);
}

double bid_for(std::uint64_t stretch, std::uint64_t node, double weight) {
  const double unit = (static_cast<double>(hash_pair(stretch, node) >> 12U) + 0.5) * 0x1p-52;
  return -weight / std::log(unit);
}

}  // namespace ringcast::peer
