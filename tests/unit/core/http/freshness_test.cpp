// Storability, ages, versions and variants.
#include "core/http/freshness.h"

#include <gtest/gtest.h>

#include "core/http/date.h"
#include "core/http/validators.h"
#include "core/http/vary.h"

namespace ringcast::http {
namespace {

using namespace std::chrono_literals;
using Lines = std::vector<Field>;

constexpr std::string_view kNoon = "Mon, 01 Jan 2024 12:00:00 GMT";
constexpr std::string_view kEleven = "Mon, 01 Jan 2024 11:00:00 GMT";
constexpr Instant kStart{1000h};

// Asked at kStart, and received two seconds later, at noon.
Freshness freshness_of(const Lines& fields) {
  return compute_freshness({}, {200, "", fields}, {.heuristic_limit = 1h}, kStart,
                           {kStart + 2s, parse_date(kNoon).value_or(Date{})});
}

TEST(Lifetime, ComesFromTheFirstSourceThatStatesOne) {
  EXPECT_EQ(freshness_of({{"Cache-Control", "max-age=5, s-maxage=9"}}).lifetime, 9s);
  EXPECT_EQ(freshness_of({{"Cache-Control", "max-age=5"}, {"Expires", kEleven}}).lifetime, 5s);
  EXPECT_EQ(freshness_of({{"Date", kEleven}, {"Expires", kNoon}}).lifetime, 1h);
  EXPECT_EQ(freshness_of({{"Expires", "0"}, {"Last-Modified", kEleven}}).lifetime, 0s);
  EXPECT_EQ(freshness_of({{"Last-Modified", kEleven}}).lifetime, 6min);
  EXPECT_EQ(freshness_of({{"Last-Modified", "Mon, 01 Jan 2001 00:00:00 GMT"}}).lifetime, 1h);
}

TEST(Age, CountsUpstreamTimeTheDelayAndTheStay) {
  EXPECT_EQ(freshness_of({{"Age", "10"}}).age(kStart + 7s), 17s);
  EXPECT_EQ(freshness_of({{"Date", kEleven}, {"Age", "10"}}).age(kStart + 2s), 3599s);
}

TEST(Age, TheFirstOfAListCountsAndAnInvalidOneIsIgnored) {
  for (const auto& [age, seconds] : {std::pair("10", 10), {"10, 99", 10}, {"soon", 0}, {"-1, 99", 0}})
    EXPECT_EQ(freshness_of({{"Cache-Control", "max-age=600"}, {"Age", age}}).initial_age / 1s, seconds + 2)
        << age;
}

TEST(Age, ARequestMayTightenOrLoosenIt) {
  const Freshness freshness = freshness_of({{"Cache-Control", "max-age=60"}});
  EXPECT_TRUE(freshness.satisfies({}, kStart + 59999ms));
  EXPECT_FALSE(freshness.satisfies({}, kStart + 60s));
  EXPECT_FALSE(freshness.satisfies({.max_age = 10s}, kStart + 11s));
  EXPECT_FALSE(freshness.satisfies({.min_fresh = 50s}, kStart + 11s));
  EXPECT_TRUE(freshness.satisfies({.max_stale = 10s}, kStart + 65s));
  EXPECT_FALSE(freshness_of({{"Cache-Control", "s-maxage=60"}}).satisfies({.max_stale = 10s}, kStart + 65s));
}

TEST(Storing, AnAnswerToOneRequestsFieldsIsNeverStored) {
  const Lines fields{{"Cache-Control", "max-age=60"}};
  for (const unsigned status : {304, 401, 412, 416, 429})
    EXPECT_EQ(why_unstorable({}, {status, "", fields}, {}), Unstored::status);
  for (const unsigned status : {200, 302, 404, 503})
    EXPECT_FALSE(why_unstorable({}, {status, "", fields}, {}));
}

TEST(Storing, WithNoLifetimeOnlyMediaWithoutACookieIsShared) {
  const Response bare{200};
  EXPECT_EQ(why_unstorable({}, bare, {}), Unstored::no_lifetime);
  EXPECT_EQ(why_unstorable({.cookie = true}, bare, {.is_media = true}), Unstored::no_lifetime);
  EXPECT_TRUE(compute_freshness({}, bare, {.is_media = true}, {}, {}).reusable);
  EXPECT_FALSE(freshness_of({{"ETag", "\"a\""}}).reusable);
}

TEST(Versions, AreJoinedOnlyOnProof) {
  using enum VersionMatch;
  const auto compare = [](Lines stored, const Lines& answer, VersionRule rule = VersionRule::strict) {
    stored.push_back({"Date", kNoon});
    return compare_versions(Validators::of(stored), Validators::of(answer), rule);
  };
  const Field a{"ETag", "\"a\""};
  const Field b{"ETag", "\"b\""};
  const Field weak{"ETag", "W/\"a\""};
  const Field old{"Last-Modified", kEleven};
  const Field recent{"Last-Modified", kNoon};
  const Field gzip{"Content-Encoding", "gzip"};
  EXPECT_EQ(compare({a}, {a}), same);
  EXPECT_EQ(compare({a}, {a, gzip}), different);
  EXPECT_EQ(compare({a}, {}), unproven);
  EXPECT_EQ(compare({a, old}, {b, old}), unproven);
  EXPECT_EQ(compare({a, old}, {b, old}, VersionRule::date_length), same);
  EXPECT_EQ(compare({a, old}, {b, recent}), unproven);
  EXPECT_EQ(compare({weak}, {weak}), unproven);
  EXPECT_EQ(compare({weak, old}, {weak, old}), same);
  EXPECT_EQ(compare({old, gzip}, {old, gzip}), unproven);
  EXPECT_EQ(compare({recent}, {recent}), unproven);
}

TEST(Variants, IgnoreSpellingAndNothingElse) {
  const Vary vary = Vary::of(Lines{{"Vary", "accept-encoding, X"}}).value_or(Vary{});
  EXPECT_EQ(vary.variant(Lines{{"Accept-Encoding", "GZIP,  br"}}),
            vary.variant(Lines{{"accept-encoding", "gzip"}, {"Accept-Encoding", "br"}}));
  EXPECT_NE(vary.variant(Lines{{"X", "a"}}), vary.variant(Lines{{"X", "A"}}));
  EXPECT_NE(vary.variant(Lines{{"X", ""}}), vary.variant({}));
  EXPECT_NE(vary.variant(Lines{{"X", "a"}}), vary.variant(Lines{{"Accept-Encoding", "a"}}));
}

}  // namespace
}  // namespace ringcast::http
