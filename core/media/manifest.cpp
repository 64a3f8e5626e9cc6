#include "core/media/manifest.h"

#include "core/base/encoding.h"
#include "core/media/dash.h"
#include "core/media/hls.h"
#include "core/media/manifest_text.h"
#include "core/media/smooth.h"

namespace ringcast::media {

ParsedManifest parse_manifest(std::string_view text, const Provenance& from) {
  if (text.starts_with(kUtf8Bom)) text.remove_prefix(kUtf8Bom.size());
  switch (sniff_format(text)) {
    case Format::hls: return parse_hls(text, from);
    case Format::dash: return parse_dash(text, from);
    case Format::smooth: return parse_smooth(text, from);
    case Format::unknown: break;
  }
  return {std::nullopt, ManifestProblem::malformed, kUnreadManifestLifetime};
}

}  // namespace ringcast::media
