// Tells media and manifests from other content.
#pragma once

#include <cstdint>
#include <string_view>

namespace ringcast::media {

enum class Content : std::uint8_t { other, media, manifest };

// By the Content-Type, or by the path's extension where the type says nothing of media.
Content classify(std::string_view content_type, std::string_view path);

enum class Container : std::uint8_t {
  other,
  manifest,
  fragment,  // It is only ever one segment.
  mp4,
  stream,  // One that channels, radio stations and cameras send without end.
};

Container container_of(std::string_view content_type, std::string_view path);

}  // namespace ringcast::media
