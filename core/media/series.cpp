#include "core/media/series.h"

#include "core/base/hash.h"
#include "core/base/text.h"

namespace ringcast::media {
namespace {

constexpr std::size_t kMaxEpisodeDigits = 8;

// Where it begins and ends. Both are 0 if there is none.
std::pair<std::size_t, std::size_t> episode_in(std::string_view url) {
  const std::string_view path = url.substr(0, url.find('?'));
  const std::size_t scheme = path.find("://");
  const std::size_t first = path.find('/', scheme == std::string_view::npos ? 0 : scheme + 3);
  if (first == std::string_view::npos) return {};
  const std::size_t dot = path.rfind('.');
  for (std::size_t end = dot != std::string_view::npos && dot > path.rfind('/') ? dot : path.size();
       end > first; --end) {
    const char next = end < path.size() ? to_lower(path[end]) : ' ';
    if (!is_digit(path[end - 1]) || is_digit(next) || next == 'p' || next == 'k') continue;
    std::size_t begin = end;
    while (is_digit(path[begin - 1])) --begin;
    if (end - begin <= kMaxEpisodeDigits) return {begin, end};
  }
  return {};
}

}  // namespace

std::string next_in_series(std::string_view url) {
  auto [begin, at] = episode_in(url);
  if (at == 0) return "";
  std::string next(url);
  for (; at > begin && next[at - 1] == '9'; --at) next[at - 1] = '0';
  at > begin ? void(++next[at - 1]) : void(next.insert(at, "1"));
  return next;
}

std::uint64_t series_of(std::string_view url) {
  const auto [begin, end] = episode_in(url);
  return hash_text(url.substr(end), hash_text(url.substr(0, begin)));
}

}  // namespace ringcast::media
