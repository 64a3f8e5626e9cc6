// An object's metadata as the flash index stores it. docs/flash-format.md has the format.
#pragma once

#include <optional>
#include <string>

#include "core/http/metadata.h"

namespace ringcast {

struct Description {
  http::Metadata metadata;
  bool origin_ignored_range = false;
};

std::string encode_description(const http::Metadata& metadata, bool origin_ignored_range);
// The object has aged by the time that has passed on the system's clock. Nothing if the text is malformed.
std::optional<Description> decode_description(std::string_view text);

}  // namespace ringcast
