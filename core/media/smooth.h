// Smooth Streaming client manifests (MS-SSTR section 2.2.2).
#pragma once

#include "core/media/manifest.h"

namespace ringcast::media {

ParsedManifest parse_smooth(std::string_view text, const Provenance& from);

}  // namespace ringcast::media
