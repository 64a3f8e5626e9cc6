#include "core/media/chains.h"

#include <gtest/gtest.h>

#include "core/base/units.h"
#include "core/media/pieces.h"
#include "core/media/series.h"

namespace ringcast::media {
namespace {

Place object_called(std::uint64_t name) { return {.rendition = hash_pair(name, 5), .family = 9}; }

TEST(Chains, ObjectsThatClientsReadInOneOrderBecomeATitleWithLanes) {
  Chains chains(kMiB);
  for (std::uint64_t client = 1; client <= 3; ++client) {
    // The third has another rendition from the fiftieth on.
    for (std::uint64_t step = 0; step < 60; ++step)
      chains.visit(client, object_called(step + (client == 3 && step >= 50 ? 1000 : 0)), 0);
  }
  const Place first = chains.locate(object_called(0));
  const Place later = chains.locate(object_called(55));
  const Place other = chains.locate(object_called(1055));
  EXPECT_EQ(first.shape, Shape::segments);
  EXPECT_EQ(later.rendition, first.rendition);
  EXPECT_EQ(later.position - first.position, 55);
  EXPECT_EQ(other.ring, later.ring);
  EXPECT_EQ(other.position, later.position);
  EXPECT_NE(other.rendition, later.rendition);
}

TEST(Chains, ObjectsThatAreReadInAnyOrderStayApart) {
  Chains chains(kMiB);
  Dice dice;
  for (int request = 0; request < 20'000; ++request) {
    const Place alone = object_called(dice.below(500));
    ASSERT_EQ(chains.visit(dice.below(20), alone, 0).rendition, alone.rendition);
  }
}

TEST(Pieces, OnlyARangeThatItsSlotsWouldMoreThanDoubleIsOne) {
  EXPECT_TRUE(could_be_piece({5, 100'000}, kMiB));
  EXPECT_TRUE(could_be_piece({kMiB - 400'000, kMiB + 400'000}, kMiB));
  EXPECT_FALSE(could_be_piece({0, 100}, kMiB));
  EXPECT_FALSE(could_be_piece({5, 700'000}, kMiB));
  EXPECT_FALSE(could_be_piece({5, 100}, kMiB, 50'000));
  EXPECT_FALSE(could_be_piece({kTiB, kTiB + 5}, kMiB));
  const http::ByteRange far{kTiB - 8 * kMiB, kTiB - 2};
  EXPECT_EQ(range_of_piece(index_of_piece(far)), far);
}

TEST(Pieces, RangesAreScatteredUntilTheyFollowOnOrCoverHalfOfTheirSlot) {
  Seeks seeks(kMiB, kGiB);
  EXPECT_TRUE(seeks.is_scattered(1, {5000, 9000}));
  EXPECT_FALSE(seeks.is_scattered(1, {9000, 12'000}));
  for (int again = 0; again < 50; ++again) EXPECT_TRUE(seeks.is_scattered(2, {5000, 200'000}));
  for (std::uint64_t part = 0; part < 20; ++part)
    EXPECT_EQ(seeks.is_scattered(3, {part * 32 * kKiB + 1, part * 32 * kKiB + 100}), part < 15) << part;
}

TEST(Series, TheNextEpisodeHasTheLastShortNumberRaised) {
  for (const auto& [url, next] : std::initializer_list<std::pair<std::string_view, std::string_view>>{
           {"http://cdn1.test/show/s01e09/master.m3u8", "http://cdn1.test/show/s01e10/master.m3u8"},
           {"/t99/1080p_3000k.mp4?v=2", "/t100/1080p_3000k.mp4?v=2"},
           {"/ep7/1791637200/a.mpd", "/ep8/1791637200/a.mpd"},
           {"http://cdn1.test:8080/film.mp4", ""},
           {"", ""}}) {
    EXPECT_EQ(next_in_series(url), next);
  }
  EXPECT_EQ(series_of("/e9/a.mpd"), series_of("/e10/a.mpd"));
  EXPECT_NE(series_of("/one/e9/a.mpd"), series_of("/two/e9/a.mpd"));
}

}  // namespace
}  // namespace ringcast::media
