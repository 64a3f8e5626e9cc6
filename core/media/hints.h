// Makes a URL of a player's hint of what it will ask for next, as players really write it.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace ringcast::media {

// `reference` is CMCD's `nor`, from a request for `target`. Nothing if it names another host.
std::optional<std::string> hinted_target(std::string_view host, std::string_view target,
                                         std::string_view reference);

}  // namespace ringcast::media
