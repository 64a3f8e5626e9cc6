#include "core/media/manifest_text.h"

#include "core/base/encoding.h"
#include "core/base/text.h"
#include "core/http/content_coding.h"

namespace ringcast::media {

std::optional<std::string> manifest_text(std::string_view body, std::string_view content_encoding) {
  if (body.size() > kMaxManifestBytes) return std::nullopt;
  if (content_encoding.empty()) return to_utf8(body);
  const auto plain = http::decode_content(body, content_encoding, kMaxManifestBytes);
  return plain ? to_utf8(*plain) : std::nullopt;
}

Format sniff_format(std::string_view text) {
  if (text.starts_with(kUtf8Bom)) text.remove_prefix(kUtf8Bom.size());
  text = trim(text.substr(0, kSniffBytes));
  if (istarts_with(text, "#EXTM3U")) return Format::hls;
  if (text.starts_with('<') && text.find("<SmoothStreamingMedia") != std::string_view::npos)
    return Format::smooth;
  const bool has_mpd =
      text.find("<MPD") != std::string_view::npos || text.find(":MPD") != std::string_view::npos;
  return text.starts_with('<') && has_mpd ? Format::dash : Format::unknown;
}

}  // namespace ringcast::media
