// Whether a response may be stored, and for how long it may be reused (RFC 9111 sections 3 and 4.2).
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "core/base/time.h"
#include "core/http/message.h"
#include "core/http/wants.h"

namespace ringcast::http {

// Why a response was not stored. The names are the values of a metric's label.
enum class Unstored : std::uint8_t {
  no_store,
  is_private,
  authorization,
  set_cookie,
  vary,
  session,
  status,
  no_lifetime,
  bad_range,
  too_large,
  no_room,
  endless,
};
inline constexpr auto kUnstoredNames = std::to_array<std::string_view>(
    {"no_store", "private", "authorization", "set_cookie", "vary", "session", "status", "no_lifetime",
     "bad_range", "too_large", "no_room", "endless"});

// True where the next response for the same key is likely to be one viewer's too.
constexpr bool is_personal(Unstored reason) { return reason <= Unstored::session; }

// What a site and the kind of content add to the response's own word.
struct LifetimeTerms {
  std::optional<Duration> forced;    // Replaces the origin's lifetime, its age, and its `no-cache`.
  std::optional<Duration> fallback;  // Replaces the heuristic where the origin states no lifetime.
  Duration heuristic_limit{};
  bool is_media = false;  // Audio, video or a manifest, which viewers can share even with no lifetime.
  bool acts_for_origin = true;
  bool ignores_no_store = false;
  Duration stale_if_error{};     // Where the origin doesn't say.
  bool is_from_sibling = false;  // Its Age is time in a cache like this one, which a forced lifetime counts.
};

struct Freshness {
  Instant received;
  Duration initial_age{};
  Duration lifetime{};
  bool heuristic = false;
  // Set for a live manifest, to what replaces a heuristic lifetime. An old copy of one is worse than an
  // error.
  std::optional<Duration> live;
  // False if every request needs the origin's approval, even one that waited for this very response.
  bool reusable = false;
  bool must_revalidate = false;
  bool serves_authorized = false;  // RFC 9111 section 3.5.
  // How long it may be served stale (RFC 5861).
  Duration while_revalidating{};
  Duration if_error{};

  [[nodiscard]] Duration age(Instant now) const;
  [[nodiscard]] Duration time_left(Instant now) const {
    return (heuristic && live ? *live : lifetime) - age(now);
  }
  [[nodiscard]] bool satisfies(const CacheControl& request, Instant now) const;
  // Whether it may stand in for an origin that can't be reached (RFC 9111 section 4.2.4).
  [[nodiscard]] bool serves_when_unreachable(Duration max_stale, Instant now) const;
  // A live manifest is served stale for at most its own short lifetime, and twice that after an error.
  [[nodiscard]] bool serves_while_revalidating(const CacheControl& request, Instant now) const;
  [[nodiscard]] bool serves_after_error(const CacheControl& request, Instant now) const;
};

// Whether the origin itself says that it stays the same for some time.
bool states_a_lifetime(FieldSpan response);

// Whether the response is for one viewer only.
std::optional<Unstored> why_personal(const Wants& request, const Response& response,
                                     const LifetimeTerms& terms);
std::optional<Unstored> why_unstorable(const Wants& request, const Response& response,
                                       const LifetimeTerms& terms);

Freshness compute_freshness(const Wants& request, const Response& response, const LifetimeTerms& terms,
                            Instant requested, Moment received);

}  // namespace ringcast::http
