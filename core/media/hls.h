// HLS playlists (RFC 8216, and the delta playlists and gaps of its second edition).
#pragma once

#include <string_view>

#include "core/media/manifest.h"

namespace ringcast::media {

ParsedManifest parse_hls(std::string_view text, const Provenance& from);

}  // namespace ringcast::media
