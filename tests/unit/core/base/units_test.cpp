#include "core/base/units.h"

#include "core/base/encoding.h"
#include "core/base/text.h"
#include "property.h"

namespace ringcast {
namespace {

using namespace std::literals;

TEST(Units, SizesTakeDecimalAndBinaryUnits) {
  EXPECT_EQ(parse_size("4.5GB"), 4'500'000'000);
  EXPECT_EQ(parse_size(" 281 mib "), 281 * kMiB);
  EXPECT_EQ(parse_size("512"), 512);
  for (const auto text : {"", "GB", "-1GB", "1G", "1,5GB", "1e3B", "inf", "99999999PB"})
    EXPECT_FALSE(parse_size(text)) << text;
}

TEST(Units, DurationsNeedAUnit) {
  EXPECT_EQ(parse_duration("1.5s"), 1500ms);
  EXPECT_EQ(parse_duration("7d"), 168h);
  EXPECT_EQ(parse_duration("0"), 0s);
  EXPECT_FALSE(parse_duration("30"));
}

TEST(Units, BitRatesAreInBitsAndNeedAUnit) {
  EXPECT_EQ(parse_bit_rate("800Mbit"), 800'000'000);
  EXPECT_EQ(parse_bit_rate("10Gbit/s"), 10'000'000'000);
  EXPECT_EQ(parse_bit_rate("1.5 Gbps"), 1'500'000'000);
  EXPECT_EQ(format_bit_rate(1'500'000'000), "1500Mbit");
  for (const auto text : {"", "800", "100MB/s", "100MBps", "bps", "-1kbit"})
    EXPECT_FALSE(parse_bit_rate(text)) << text;
}

TEST(Units, WhatIsFormattedParsesBack) {
  for_all(200, [] {
    const std::size_t value = any_in(0, 5000) << any_in(0, 35);
    RC_ASSERT(parse_size(format_size(value)) == value);
    RC_ASSERT(parse_duration(format_duration(Duration(value))) == Duration(value));
  });
}

TEST(Text, WildcardsMatchAnyRun) {
  EXPECT_TRUE(matches_wildcard("/live/*/seg*.ts", "/live/a/b/seg1.ts"));
  EXPECT_TRUE(matches_wildcard("*", ""));
  EXPECT_FALSE(matches_wildcard("ab*ba", "aba"));
  EXPECT_FALSE(matches_wildcard("*.ts", "/a.tsx"));
  EXPECT_FALSE(matches_wildcard("a", "ab"));
}

TEST(Text, QuotedTextHasNoControlCharacters) { EXPECT_EQ(quote("a\n\x1b"), "'a\\x0a\\x1b'"); }

TEST(Encoding, Utf16AndBomsBecomePlainUtf8) {
  const std::string expected = "a\xF0\x9F\x8E\xAC";
  EXPECT_EQ(to_utf8("\xEF\xBB\xBF" + expected), expected);
  EXPECT_EQ(to_utf8("\xFF\xFE"
                    "a\0\x3C\xD8\xAC\xDF"sv),
            expected);
  EXPECT_EQ(to_utf8("\0a\xD8\x3C\xDF\xAC"sv), expected);
  EXPECT_EQ(to_utf8("\xFF\xFE\0\0a\0\0\0\xAC\xF3\x01\0"sv), expected);
  EXPECT_FALSE(
      to_utf8("\xFF\xFE"
              "a\0\x3C\xD8"sv));
}

}  // namespace
}  // namespace ringcast
