#include "core/media/hints.h"

#include "core/base/text.h"
#include "core/http/key.h"
#include "core/http/url.h"

namespace ringcast::media {
namespace {

std::string without_digits(std::string_view text) {
  std::string rest(text);
  std::erase_if(rest, is_digit);
  return rest;
}

// ExoPlayer takes the request's own file for a folder, and so climbs out of it first. No packager puts the
// next segment, under a name of the same form, in the folder above.
bool climbs_too_far(std::string_view target, std::string_view reference) {
  const std::string_view path = http::path_of(target);
  return reference.starts_with("../") && without_digits(http::path_of(reference.substr(3))) ==
                                             without_digits(path.substr(path.rfind('/') + 1));
}

}  // namespace

std::optional<std::string> hinted_target(std::string_view host, std::string_view target,
                                         std::string_view reference) {
  if (climbs_too_far(target, reference)) reference.remove_prefix(3);
  std::optional<std::string> next = http::resolve_on_host(host, target, reference);
  if (!next || !std::ranges::all_of(*next, [](char c) { return c > ' ' && c <= '~'; })) return std::nullopt;
  // dash.js and Shaka leave out the query, which is nearly always the same for each segment.
  const std::string own = http::without_parameters(target, http::is_players_parameter);
  if (next->find('?') == std::string::npos) next->append(own, http::path_of(own).size());
  return next;
}

}  // namespace ringcast::media
