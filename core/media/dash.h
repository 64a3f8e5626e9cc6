// DASH MPDs (ISO/IEC 23009-1): periods, adaptation sets and representations, joined into renditions.
#pragma once

#include <string_view>

#include "core/media/manifest.h"

namespace ringcast::media {

ParsedManifest parse_dash(std::string_view text, const Provenance& from);

}  // namespace ringcast::media
