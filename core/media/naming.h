// From the URLs that a manifest lists to their cache keys, which are the same for all viewers.
#pragma once

#include <functional>

#include "core/http/key.h"
#include "core/media/manifest.h"

namespace ringcast::media {

struct Name {
  std::string key;
  std::string spelling;  // As a key, but with the target just as it is listed.
  const http::KeyRules* rules = nullptr;
};

// Nothing for a URL that no site serves.
using Namer = std::function<std::optional<Name>(std::string_view url)>;

struct NamedManifest {
  Manifest by_key;
  // Only where a viewer's next URL can't be worked out from the one before it and the next key.
  std::optional<Manifest> by_spelling;
};

NamedManifest name_segments(const Manifest& manifest, const Namer& namer);

}  // namespace ringcast::media
