#include "daemon/admin/title_names.h"

#include <vector>

#include "core/base/text.h"
#include "core/http/key.h"
#include "core/http/url.h"

namespace ringcast {

namespace {

bool looks_like_token(std::string_view folder) {
  constexpr std::size_t kShortest = 6;
  constexpr std::size_t kShortestOfLetters = 20;
  return folder.size() >= (std::ranges::any_of(folder, is_digit) ? kShortest : kShortestOfLetters);
}

}  // namespace

std::string shown_path(std::string_view target, bool is_private) {
  const std::string bare = http::without_path_parameters(http::percent_decoded(http::path_of(target)));
  std::vector<std::string_view> parts;
  for (std::string_view rest = bare; !rest.empty();) {
    const std::string_view part = take_until(rest, '/');
    // Smooth Streaming names each fragment so.
    const bool is_plain = part.find('=') == std::string_view::npos || part.starts_with("Fragments(");
    parts.push_back(is_plain && !(is_private && !rest.empty() && looks_like_token(part)) ? part : "*");
  }
  return join(parts, "/");
}

std::string shown_url(std::string_view key, bool is_private) {
  std::string_view host = http::scope_of_key(key);
  const std::string_view site = take_until(host, ' ');
  return http::percent_decoded(host.empty() ? site : host) + shown_path(http::target_of_key(key), is_private);
}

}  // namespace ringcast
