// The Cache-Control directives of RFC 9111 section 5.2 and RFC 5861, for requests and responses alike.
#pragma once

#include <optional>
#include <string_view>

#include "core/base/time.h"
#include "core/http/fields.h"

namespace ringcast::http {

// Ages and lifetimes are capped here (RFC 9111 section 1.2.2).
inline constexpr Duration kLongestDelta = std::chrono::seconds(std::int64_t{1} << 31);

struct CacheControl {
  // `no-cache` and `private` with a list of fields count as the plain forms, which RFC 9111 allows.
  bool no_cache = false;
  bool no_store = false;
  bool is_private = false;
  bool is_public = false;
  bool must_revalidate = false;
  bool proxy_revalidate = false;
  bool only_if_cached = false;
  bool must_understand = false;
  bool is_targeted = false;  // They are from a field for caches like this one, which overrides Expires too.
  // A value that isn't a number counts as zero. Of two values the first is used.
  std::optional<Duration> max_age;
  std::optional<Duration> s_maxage;
  std::optional<Duration> min_fresh;
  std::optional<Duration> max_stale;
  std::optional<Duration> stale_while_revalidate;
  std::optional<Duration> stale_if_error;

  void add_line(std::string_view value);
};

CacheControl parse_cache_control(FieldSpan fields);
// A cache that acts for the origin goes by CDN-Cache-Control where that is valid (RFC 9213), and then by
// Surrogate-Control (W3C's Edge Architecture Specification), in which it has this name.
inline constexpr std::string_view kSurrogateName = "ringcast";
CacheControl response_directives(FieldSpan response, bool acts_for_origin);
std::optional<Duration> parse_delta_seconds(std::string_view text);

}  // namespace ringcast::http
