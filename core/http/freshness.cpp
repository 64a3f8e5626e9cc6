#include "core/http/freshness.h"

#include "core/http/date.h"
#include "core/http/vary.h"

namespace ringcast::http {
namespace {

constexpr Duration kZero = Duration::zero();

// These answer one request's fields, not its URL, so no lifetime makes them right for the next.
bool depends_on_request(unsigned status) {
  constexpr std::array<unsigned, 17> kStatuses = {304, 401, 406, 407, 408, 411, 412, 413, 415,
                                                  416, 417, 421, 425, 426, 428, 429, 431};
  return std::ranges::find(kStatuses, status) != kStatuses.end() || status == 511;
}

// RFC 9110's list, less two: a segment that is missing now may be published in a moment, and a URL may be too
// long for parameters that aren't in its key.
bool allows_heuristic(unsigned status, const CacheControl& control) {
  constexpr std::array<unsigned, 10> kStatuses = {200, 203, 204, 206, 300, 301, 308, 405, 410, 501};
  return std::ranges::find(kStatuses, status) != kStatuses.end() ||
         (control.is_public && status != 404 && status != 414);
}

// Those that RFC 9110 defines.
bool is_understood(unsigned status) {
  return (status >= 200 && status <= 206) || (status >= 300 && status <= 308) ||
         (status >= 400 && status <= 417) || (status >= 500 && status <= 505);
}

// RFC 9111 section 5.2.2.3.
bool forbids_storing(const CacheControl& control, unsigned status, const LifetimeTerms& terms) {
  return control.must_understand ? !is_understood(status) : control.no_store && !terms.ignores_no_store;
}

bool shared_despite_authorization(const CacheControl& control) {
  return control.is_public || control.s_maxage || control.must_revalidate;
}

std::optional<Duration> stated_lifetime(FieldSpan fields, const CacheControl& control, Date date) {
  if (control.s_maxage) return control.s_maxage;
  if (control.max_age) return control.max_age;
  if (control.is_targeted || !has(fields, "Expires")) return std::nullopt;
  return std::clamp<Duration>(find_date(fields, "Expires").value_or(date) - date, kZero, kLongestDelta);
}

Duration heuristic_lifetime(FieldSpan fields, Date date, Duration limit) {
  const Duration unchanged_for = date - find_date(fields, "Last-Modified").value_or(date);
  return std::clamp(unchanged_for / 10, kZero, limit);
}

// The first member of a list counts, and one that isn't a number is ignored (RFC 9111 section 5.1).
Duration stated_age(FieldSpan fields) {
  const std::vector<std::string_view> ages = members(fields, "Age");
  return ages.empty() ? kZero : parse_delta_seconds(ages.front()).value_or(kZero);
}

}  // namespace

Duration Freshness::age(Instant now) const {
  return initial_age + std::max(kZero, std::chrono::duration_cast<Duration>(now - received));
}

bool Freshness::satisfies(const CacheControl& request, Instant now) const {
  if (!reusable || request.no_cache || (request.max_age && age(now) >= *request.max_age)) return false;
  const Duration grace = must_revalidate ? kZero : request.max_stale.value_or(kZero);
  return time_left(now) + grace > request.min_fresh.value_or(kZero);
}

bool Freshness::serves_when_unreachable(Duration max_stale, Instant now) const {
  return reusable && !must_revalidate && !live && time_left(now) + max_stale > kZero;
}

bool Freshness::serves_while_revalidating(const CacheControl& request, Instant now) const {
  CacheControl lenient = request;
  lenient.max_stale = std::min(while_revalidating, live.value_or(kLongestDelta));
  return !request.max_age && !request.min_fresh && satisfies(lenient, now);
}

bool Freshness::serves_after_error(const CacheControl& request, Instant now) const {
  const Duration allowed = std::max(if_error, reusable ? request.stale_if_error.value_or(kZero) : kZero);
  return allowed > kZero && !must_revalidate && !request.no_cache &&
         time_left(now) + std::min(allowed, 2 * live.value_or(kLongestDelta)) > kZero;
}

bool states_a_lifetime(FieldSpan response) {
  const CacheControl control = response_directives(response, /*acts_for_origin=*/true);
  return stated_lifetime(response, control, find_date(response, "Date").value_or(Date{})) > kZero;
}

std::optional<Unstored> why_personal(const Wants& request, const Response& response,
                                     const LifetimeTerms& terms) {
  const CacheControl control = response_directives(response.fields, terms.acts_for_origin);
  if (forbids_storing(control, response.status, terms)) return Unstored::no_store;
  if (control.is_private) return Unstored::is_private;
  if (request.authorization && !shared_despite_authorization(control)) return Unstored::authorization;
  if (!Vary::of(response.fields)) return Unstored::vary;
  if (has(response.fields, "Set-Cookie")) return Unstored::set_cookie;
  return std::nullopt;
}

std::optional<Unstored> why_unstorable(const Wants& request, const Response& response,
                                       const LifetimeTerms& terms) {
  const CacheControl control = response_directives(response.fields, terms.acts_for_origin);
  if (depends_on_request(response.status)) return Unstored::status;
  const bool has_lifetime = terms.forced || terms.fallback || stated_lifetime(response.fields, control, {});
  if (!has_lifetime && !allows_heuristic(response.status, control)) return Unstored::status;
  if (forbids_storing(control, response.status, terms) && response.status >= 400) return Unstored::status;
  if (const auto reason = why_personal(request, response, terms)) return reason;
  const bool has_validator = has(response.fields, "ETag") || has(response.fields, "Last-Modified");
  if (!has_lifetime && !has_validator && (!terms.is_media || request.cookie)) return Unstored::no_lifetime;
  return std::nullopt;
}

Freshness compute_freshness(const Wants& request, const Response& response, const LifetimeTerms& terms,
                            Instant requested, Moment received) {
  const CacheControl control = response_directives(response.fields, terms.acts_for_origin);
  const Date date = find_date(response.fields, "Date").value_or(received.date);
  auto stated = terms.forced ? terms.forced : stated_lifetime(response.fields, control, date);
  if (!stated) stated = terms.fallback;

  Freshness freshness;
  freshness.received = received.instant;
  const auto delay = std::chrono::duration_cast<Duration>(received.instant - requested);
  // Date counts whole seconds, so a difference of one may be a millisecond.
  const Duration apparent_age = received.date - date - std::chrono::seconds(1);
  freshness.heuristic = !stated;
  freshness.lifetime = stated ? *stated : heuristic_lifetime(response.fields, date, terms.heuristic_limit);
  const Duration age = stated_age(response.fields);
  freshness.initial_age = std::min(std::max(apparent_age, age + delay), kLongestDelta);
  if (terms.forced) freshness.initial_age = terms.is_from_sibling ? age : kZero;
  // With no lifetime at all, only media asked for without a cookie is taken to be the same for everyone.
  const bool shareable = freshness.lifetime > kZero || control.stale_while_revalidate > kZero ||
                         (!stated && terms.is_media && !request.cookie);
  freshness.reusable = shareable && (terms.forced || !control.no_cache);
  freshness.must_revalidate = control.must_revalidate || control.proxy_revalidate || control.s_maxage;
  if (terms.forced || !control.no_cache) {
    freshness.while_revalidating = control.stale_while_revalidate.value_or(kZero);
    // Media with no lifetime and a cookie may be that viewer's own.
    const bool may_be_personal = !stated && request.cookie;
    freshness.if_error = control.stale_if_error.value_or(may_be_personal ? kZero : terms.stale_if_error);
  }
  freshness.serves_authorized = shared_despite_authorization(control);
  return freshness;
}

}  // namespace ringcast::http
