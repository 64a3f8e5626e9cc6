// How titles and their URLs are shown. The admin listener's GETs may be open to all, so nothing secret is.
#pragma once

#include <string>
#include <string_view>

namespace ringcast {

// With no query, no path parameter, and `*` for a folder with `=` in it: that is where tokens and sessions
// go.
// Where the manifest `is_private`, the same for any folder whose name looks like a token.
std::string shown_path(std::string_view target, bool is_private = false);
// The host of a key, or else its site, and then that.
std::string shown_url(std::string_view key, bool is_private = false);

}  // namespace ringcast
