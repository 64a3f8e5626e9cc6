// The closed sets that metrics and logs are labelled with. Each array lists its enum's names, in order.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace ringcast {

enum class Result : std::uint8_t { hit, stale, revalidated, collapsed, partial, miss, pass, error };
inline constexpr auto kResultNames = std::to_array<std::string_view>(
    {"hit", "stale", "revalidated", "collapsed", "partial", "miss", "pass", "error"});

// Where a byte sent to a client came from. `fill` is a fetch that another request began, and `read_ahead`
// one that the proxy began, for the first viewer to read it. So is `flash`: later ones find it in RAM.
enum class Source : std::uint8_t { ram, fill, read_ahead, flash, sibling, origin };
inline constexpr auto kSourceNames =
    std::to_array<std::string_view>({"ram", "fill", "read_ahead", "flash", "sibling", "origin"});

enum class Cause : std::uint8_t {
  bad_request,
  header_too_large,
  client_timeout,
  client_closed,
  no_site,
  loop,
  not_cached,
  not_admitted,
  client_denied,
  bad_token,
  destination_denied,
  accept_delayed,
  fell_behind,
  origin_dns,
  origin_connect,
  origin_tls,
  origin_timeout,
  origin_closed,
  origin_protocol,
  origin_refused_range,
  version_changed,
  overloaded,
  flash_lost,
};
inline constexpr auto kCauseNames = std::to_array<std::string_view>({"bad_request",
                                                                     "header_too_large",
                                                                     "client_timeout",
                                                                     "client_closed",
                                                                     "no_site",
                                                                     "loop",
                                                                     "not_cached",
                                                                     "not_admitted",
                                                                     "client_denied",
                                                                     "bad_token",
                                                                     "destination_denied",
                                                                     "accept_delayed",
                                                                     "fell_behind",
                                                                     "origin_dns",
                                                                     "origin_connect",
                                                                     "origin_tls",
                                                                     "origin_timeout",
                                                                     "origin_closed",
                                                                     "origin_protocol",
                                                                     "origin_refused_range",
                                                                     "version_changed",
                                                                     "overloaded",
                                                                     "flash_lost"});

enum class ReadAheadFate : std::uint8_t { fetched, used, wasted };
inline constexpr auto kReadAheadFateNames = std::to_array<std::string_view>({"fetched", "used", "wasted"});

enum class ReadAheadStart : std::uint8_t { begun, over_budget, backed_off };
inline constexpr auto kReadAheadStartNames =
    std::to_array<std::string_view>({"begun", "over_budget", "backed_off"});

// `told` is for polls, viewers' positions and purges.
enum class PeerResult : std::uint8_t {
  served,
  miss,
  told,
  stored,
  throttled,
  no_room,
  not_shared,
  malformed,
  unauthorised
};
inline constexpr auto kPeerResultNames = std::to_array<std::string_view>(
    {"served", "miss", "told", "stored", "throttled", "no_room", "not_shared", "malformed", "unauthorised"});

// Of media::ManifestProblem.
inline constexpr auto kManifestResultNames =
    std::to_array<std::string_view>({"read", "malformed", "too_large"});

// Of FillEnd::Kind.
inline constexpr auto kFillEndNames =
    std::to_array<std::string_view>({"done", "broken", "refused", "changed", "no_room", "lost"});

inline constexpr auto kStatusClassNames = std::to_array<std::string_view>({"2xx", "3xx", "4xx", "5xx"});

}  // namespace ringcast
