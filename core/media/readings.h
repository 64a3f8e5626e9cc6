// How one reading of a live manifest stands to the one before it.
#pragma once

#include "core/media/manifest.h"

namespace ringcast::media {

// Whether the encoder has started again, and so may give old names to new segments.
bool has_started_again(const Manifest& older, const Manifest& fresh);

// Gives a playlist the segments that it skips as a delta, and those that have only just left its window: a
// viewer with an older reading still asks for them.
void carry_over(const Manifest& older, Manifest& fresh);

}  // namespace ringcast::media
