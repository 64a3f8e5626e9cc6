// From a manifest's bytes to its text.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "core/base/units.h"

namespace ringcast::media {

// The limit on a manifest, both as sent and decompressed. A day of 2 s segments takes under 4 MiB.
inline constexpr std::size_t kMaxManifestBytes = 8 * kMiB;

// UTF-8 without a BOM, from a body in UTF-8 or UTF-16 that is plain or compressed.
// Nothing if the body is damaged, too large or in an unknown encoding.
std::optional<std::string> manifest_text(std::string_view body, std::string_view content_encoding);

enum class Format : std::uint8_t { unknown, hls, dash, smooth };

// Needs only the first kSniffBytes of the text.
inline constexpr std::size_t kSniffBytes = 1024;
Format sniff_format(std::string_view text);

}  // namespace ringcast::media
