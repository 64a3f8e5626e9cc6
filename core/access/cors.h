// Cross-origin resource sharing, by the Fetch standard.
#pragma once

#include <string>
#include <vector>

#include "core/base/time.h"
#include "core/http/message.h"

namespace ringcast::access {

struct CorsRules {
  std::vector<std::string> origins;  // With `*` as a wildcard. Without any, CORS is left to the origin.
  bool credentials = false;
  Duration max_age{};
};

bool is_preflight(const http::Request& request);
void append_cors_fields(std::string& lines, const CorsRules& rules, const http::Request& request);

}  // namespace ringcast::access
