#include "core/http/unkeyed.h"

#include <gtest/gtest.h>

namespace ringcast::http {
namespace {

KeyRules rules_with_sessions() {
  KeyRules rules;
  rules.ignore = {"session"};
  for (const std::string_view pattern : {"_w\\d+", "^/exp=[^/]*"})
    EXPECT_EQ(rules.rewrites.emplace_back().set_pattern(pattern), "");
  return rules;
}

bool is_personal_to(std::string_view target, std::string_view manifest) {
  std::string key;
  make_key(key, "s", "h", target, rules_with_sessions());
  return Unkeyed(target, target_of_key(key)).appears_in(manifest);
}

TEST(Unkeyed, AValueIsFoundHoweverItIsEscapedOrPlaced) {
  EXPECT_TRUE(is_personal_to("/a.m3u8?session=ab%2Fcdef123", "/ab/cdef123/1.ts"));
  EXPECT_TRUE(is_personal_to("/a.mpd?session=7", "media=\"1.m4s?v=1&amp;session=derived\""));
  EXPECT_TRUE(is_personal_to("/a.m3u8?session=7", "#EXTINF:2,\n7/1.ts"));
  EXPECT_TRUE(is_personal_to("/a.m3u8?session=7001", "media_w7001_1.ts"));
  EXPECT_TRUE(is_personal_to("/a.m3u8?session=alice", "1.ts?u=a%3Dalice"));
  EXPECT_TRUE(is_personal_to("/a.m3u8?session=41", "1.ts?sid=41"));
  EXPECT_TRUE(is_personal_to("/list_w52.m3u8", "media_w52_1.ts"));
  EXPECT_TRUE(is_personal_to("/a.m3u8?CMCD=su", "1.ts?CMCD=su"));
}

TEST(Unkeyed, WhatAllViewersHaveIsNoSession) {
  EXPECT_FALSE(is_personal_to("/a.m3u8?session=1", "#EXT-X-MEDIA-SEQUENCE:1\n#EXTINF:1,\nseg_1.ts,ID=1"));
  EXPECT_FALSE(is_personal_to("/exp=1700000000~hmac=abcdef/a.m3u8", "# exp hmac\n1.ts"));
  EXPECT_FALSE(is_personal_to("/a.m3u8?session=abcdefg", "1.ts?session={$session}"));
  EXPECT_FALSE(is_personal_to("/a.m3u8?v=abcdefg", "1.ts?v=abcdefg"));
}

TEST(Unkeyed, TheNextUrlGetsTheViewersOwnParts) {
  const KeyRules rules = rules_with_sessions();
  EXPECT_EQ(spelled_like("/exp=9~h=9/9/m_w9_9.ts?session=9&CMCD=su", "/9/m_10.ts?v=1", rules),
            "/exp=9~h=9/9/m_w9_10.ts?v=1&session=9");
  EXPECT_EQ(spelled_like("/exp=1/film/1.ts", "/ad/x.ts", rules), "/exp=1/ad/x.ts");
  EXPECT_EQ(spelled_like("/m_w9_1.ts", "/ad/x.ts", rules), std::nullopt);
}

TEST(Rewrite, ItNeverHidesAWayOutOfAFolderAndRefusesNginxsGroups) {
  const KeyRules rules = rules_with_sessions();
  EXPECT_EQ(keyed_path("/exp=%2F..%2Fother/1.ts", rules), "/exp=%2F..%2Fother/1.ts");
  EXPECT_EQ(keyed_path("/exp=1", rules), "/");
  Rewrite rewrite = rules.rewrites.front();
  for (const std::string_view bad : {"$1", "\\1", "a b", "a?b"})
    EXPECT_NE(rewrite.set_replacement(bad), "") << bad;
}

}  // namespace
}  // namespace ringcast::http
