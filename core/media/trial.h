// A response with no length may be a segment that is still being made, or a channel that never ends. Nothing
// but time tells for sure.
#pragma once

#include <optional>
#include <string_view>

#include "core/base/time.h"
#include "core/http/message.h"

namespace ringcast::media {

// Both count from the response's arrival. Nothing is no limit.
struct Trial {
  std::optional<Duration> shared_for{};   // A later viewer may be given it from its start.
  std::optional<Duration> ends_within{};  // If it goes on for longer, it is endless.
};

// What else is known of it.
struct Signs {
  bool is_listed = false;        // A manifest names it as a segment.
  bool ends_with_close = false;  // So its end can't be told from an origin that hangs up.
  std::string_view first_bytes{};
};

Trial trial_for(const http::Response& response, std::string_view path, const Signs& signs);

// Some servers of endless streams state a vast length instead of none.
bool has_sham_length(const http::Response& response, std::string_view path);

}  // namespace ringcast::media
