#include <set>

#include "core/base/hash.h"
#include "core/base/packing.h"
#include "core/base/text.h"
#include "core/peer/digest.h"
#include "core/peer/favours.h"
#include "core/peer/recent_purges.h"
#include "core/peer/shards.h"
#include "core/peer/sightings.h"
#include "property.h"

namespace ringcast::peer {
namespace {

TEST(PeerDigest, ClaimsCatchUpWithWhateverChangesMeanwhile) {
  for (const std::uint64_t changes_between_polls : {10, 50'000, 200'000}) {
    Digest digest;
    std::set<Tag> held;
    std::uint64_t step = 0;
    const auto change = [&](std::uint64_t count) {
      for (; count > 0; --count) {
        const Tag tag = tag_of(1, hash_pair(++step, 0) % 200'000);
        digest.count({tag, 1}, held.insert(tag).second ? 1 : -static_cast<int>(held.erase(tag)));
      }
    };
    change(200'000);
    Claims claims;
    const auto poll = [&] {
      return claims.apply(unpack<DigestUpdate>(pack(digest.after(claims.cursor(), TagWidth::narrow)))
                              .value_or(DigestUpdate{}),
                          SIZE_MAX);
    };
    ASSERT_TRUE(poll());
    EXPECT_LT(claims.cursor().part, kDigestParts);
    change(changes_between_polls);
    for (int polls = 0; polls < 3; ++polls) ASSERT_TRUE(poll());
    EXPECT_EQ(claims.size(), held.size());
    EXPECT_TRUE(std::ranges::all_of(held, [&](Tag tag) { return claims.contains({tag, 1}); }));
  }
}

TEST(PeerDigest, ASlotInTwoTiersIsClaimedUntilItLeavesBoth) {
  Digest digest;
  Claims claims;
  for (const auto& [change, is_claimed] : {std::pair{1, true}, {1, true}, {-1, true}, {-1, false}}) {
    digest.count({7, 0}, change);
    claims.apply(digest.after(claims.cursor(), TagWidth::narrow), 10);
    EXPECT_EQ(claims.contains({7, 0}), is_claimed);
  }
}

TEST(PeerDigest, WideTagsTellApartWhatNarrowOnesCannot) {
  for (const TagWidth width : {TagWidth::narrow, TagWidth::wide}) {
    Digest digest;
    Claims claims;
    digest.count({7, 1}, 1);
    digest.count({7, 2}, 1);
    ASSERT_TRUE(claims.apply(digest.after(claims.cursor(), width), 10));
    digest.count({7, 2}, -1);
    ASSERT_TRUE(claims.apply(digest.after(claims.cursor(), width), 10));
    EXPECT_TRUE(claims.contains({7, 1}));
    EXPECT_EQ(claims.contains({7, 2}), width == TagWidth::narrow);
  }
}

TEST(PeerShards, SharesFollowWeightsAndANewNodeMovesOnlyItsOwnShare) {
  const auto owner = [](std::uint64_t stretch, const std::vector<double>& weights) {
    std::vector<double> bids;
    bids.reserve(weights.size());
    for (const double weight : weights)
      bids.push_back(bid_for(stretch, hash_text(concat("node", bids.size())), weight));
    return std::ranges::max_element(bids) - bids.begin();
  };
  std::array<double, 5> shares{};
  for (std::uint64_t segment = 0; segment < 40'000; ++segment) {
    const std::uint64_t stretch = stretch_of(concat("h /t", segment / 400, "/", segment % 400, ".m4s"), 0);
    const auto after = owner(stretch, {1, 1, 1, 3, 2});
    EXPECT_TRUE(after == 4 || after == owner(stretch, {1, 1, 1, 3}));
    shares[after] += 1 / 40'000.0;
  }
  EXPECT_NEAR(shares[0], 0.125, 0.015);
  EXPECT_NEAR(shares[3], 0.375, 0.015);
  EXPECT_NEAR(shares[4], 0.25, 0.015);
}

TEST(PeerShards, AStretchIsAFewSegmentsOrAPieceOfAFile) {
  EXPECT_EQ(stretch_of("h /a/seg-0008.m4s?v=1", 0), stretch_of("h /a/seg-0011.m4s?v=1", kStretchBytes - 1));
  EXPECT_NE(stretch_of("h /a/seg-0011.m4s", 0), stretch_of("h /a/seg-0012.m4s", 0));
  EXPECT_NE(stretch_of("h /a.mp4", 0), stretch_of("h /a.mp4", kStretchBytes));
  EXPECT_NE(stretch_of("10.0.0.1 /a", 0), stretch_of("10.0.0.2 /a", 0));
}

// Other nodes, of this release and later ones, compute these too.
TEST(PeerNames, AreThoseOfTheProtocol) {
  EXPECT_EQ(shared_name("site host /a"), "host /a");
  EXPECT_EQ(shared_name(guest_site(9, "site") + "  /a"), "site  /a");
  EXPECT_EQ(guest_of(guest_site(9, "site") + "  /a"), 9U);
  EXPECT_EQ(key_check("films video.example /a/7.ts"), 7313143766313285633U);
  EXPECT_EQ(tag_of(hash_of_name("films video.example /a/7.ts", 0), 1), 461676748U);
  EXPECT_EQ(stretch_of("video.example /a/7.ts", 0), 17111423384741480486U);
}

TEST(PeerFavours, ReputationIsAShareOfBalancesThatAreNeverNegative) {
  Ledger ledger;
  ledger.add({1, 0, 500});
  EXPECT_EQ(ledger.reputation(1), 0);
  ledger.add({2, 400, 100});
  ledger.add({3, 100, 0});
  EXPECT_EQ(ledger.reputation(2), 0.75);
  EXPECT_EQ(ledger.reputation(4), 0);
}

TEST(PeerFavours, AFullLenderTakesFromThoseOverQuotaLowestReputationFirst) {
  Ledger ledger;
  ledger.add({2, 10, 0});
  ledger.add({3, 90, 0});
  const Lending::Bytes held{{1, 30}, {2, 30}, {3, 30}};
  const Lending lending{ledger, 100, held, 90};
  EXPECT_EQ(lending.make_room(1, 10), Lending::Bytes{});
  EXPECT_EQ(lending.make_room(1, 11), std::nullopt);
  EXPECT_EQ(lending.make_room(3, 50), (Lending::Bytes{{1, 30}, {2, 10}}));
  EXPECT_EQ(lending.make_room(3, 70), (Lending::Bytes{{1, 30}, {2, 20}, {3, 10}}));
  EXPECT_EQ((Lending{ledger, 90, held, 90}.room_for(1)), std::nullopt);
}

TEST(PeerFavours, UnderContentionBandwidthFollowsReputation) {
  Shares shares(1000);
  const std::array reputations{0.0, 0.25, 0.75};
  std::array<double, 3> bytes{};
  for (int tick = 0; tick < 100'000; ++tick) {
    const auto node = static_cast<NodeId>(hash_pair(tick, 0) % 3);
    if (!shares.allows(node, reputations[node], tick / 1000.0)) continue;
    shares.count(node, 10, tick / 1000.0);
    bytes[node] += 10 / 100.0;
  }
  EXPECT_LT(bytes[0], 30);
  EXPECT_NEAR(bytes[1], 250, 30);
  EXPECT_NEAR(bytes[2], 750, 30);
}

TEST(PeerPurges, ALargeTitleDoesNotCountAgainstOthers) {
  std::vector<std::string> keys;
  for (int i = 100'000; i < 120'000; ++i) keys.push_back(concat("/film/", i));
  RecentPurges purges;
  purges.note_all(keys, false, /*is_operators=*/true, Instant{});
  EXPECT_TRUE(purges.latest(keys.front()) && purges.latest(keys.back()));
  EXPECT_EQ(purges.latest("/other/1"), std::nullopt);
}

TEST(PeerPurges, ForgettingOneNeverLetsItsObjectBack) {
  RecentPurges purges;
  const auto at = [](int seconds) { return Instant(std::chrono::seconds(seconds)); };
  for (int i = 1; i < 20'000; ++i) purges.note(concat("post", i), false, /*is_operators=*/false, at(i));
  EXPECT_EQ(purges.latest("other"), std::nullopt);
  for (int i = 1; i < 1000; ++i) purges.note(concat("/", i, "/"), true, /*is_operators=*/true, at(i));
  EXPECT_EQ(purges.latest("/999/a"), at(999));
  EXPECT_GE(purges.latest("/5/a"), at(5));
}

TEST(PeerSightings, ComeBackAsTheyWereSentAndJunkIsSkipped) {
  std::string line;
  append_sighting(line, {{0, 77, {}, {5, 9}, true, false}, 4, 100, "s h /a b"});
  line.pop_back();
  const Sighting sighting = parse_sighting(line).value_or(Sighting{});
  EXPECT_EQ(std::tuple(sighting.access.client, sighting.access.request.end, sighting.access.begins_request,
                       sighting.key),
            std::tuple(77U, 9U, false, "s h /a b"));
  for (const char* junk : {"", "1 2 3", "1 1 1 9 5 1 s h /", "1 1 1 1 1 1 key"})
    EXPECT_FALSE(parse_sighting(junk));
}

}  // namespace
}  // namespace ringcast::peer
