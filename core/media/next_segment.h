// What a viewer asks for after a segment that a manifest lists.
#pragma once

#include "core/media/catalogue.h"

namespace ringcast::media {

// For the segment at `position` of the match, which was asked for by `key`.
// Anyone can ask for a target without a query, so that is no proof of holding a manifest with tokens in it.
// `holds_manifest` says that the viewer is known to.
void add_next(Listing& listing, const Match& match, std::uint64_t position, std::string_view key,
              bool holds_manifest);

}  // namespace ringcast::media
