#include "core/ring/rings.h"

#include <gtest/gtest.h>

#include "core/base/packing.h"
#include "core/base/units.h"
#include "core/ring/audit.h"
#include "core/ring/read_ahead.h"

namespace ringcast::ring {
namespace {

double worth(const Rings& rings, const Rendition& rendition, std::int64_t position) {
  return outlook(rings, rendition, position).worth;
}

class RingsTest : public testing::Test {
 protected:
  Rings::Visit read(double time, std::uint64_t client, std::uint64_t rendition, std::int64_t position) {
    media::Place place;
    place.shape = media::Shape::segments;
    place.rendition = rendition;
    place.position = position;
    place.sequel = rendition + 1;
    return rings_.observe({time, client, place, {0, 1000}, is_session_});
  }

  Commons commons_{kMiB};
  Rings rings_{commons_};
  bool is_session_ = false;
};

TEST_F(RingsTest, ViewersBehindOneAddressAreToldApartByWhereTheyAre) {
  for (int step = 0; step < 100; ++step) {
    for (int viewer = 0; viewer <= std::min(step / 20, 2); ++viewer) {
      EXPECT_EQ(read(4 * step, 1, 7, step - 20 * viewer).viewer->age, step - 20 * viewer);
    }
  }
  EXPECT_EQ(rings_.playing(), 3);
}

TEST_F(RingsTest, ASeekOrASwitchOfRenditionIsTheSameViewer) {
  for (const bool is_session : {false, true}) {
    is_session_ = is_session;
    const std::uint64_t client = is_session ? 1 : 2;
    double time = rings_.now();
    for (int position = 0; position < 10; ++position) read(time += 4, client, 10 * client, position);
    for (int position = 50; position < 55; ++position) read(time += 4, client, 10 * client, position);
    for (int position = 55; position < 60; ++position) read(time += 4, client, 10 * client + 1, position);
    const Ring& ring = *read(time + 4, client, 10 * client + 1, 60).rendition->ring;
    EXPECT_EQ(ring.renditions.size(), 2);
    EXPECT_EQ(ring.viewers.size(), 1);
    EXPECT_EQ(ring.starts, 1);
  }
}

TEST_F(RingsTest, AudioBesideVideoIsNotTakenForASwitch) {
  for (int position = 0; position < 20; ++position) {
    const Ring* video = read(4 * position, 1, 7, position).rendition->ring;
    EXPECT_NE(read(4 * position + 0.1, 1, 8, position).rendition->ring, video);
  }
}

TEST_F(RingsTest, AViewerWhoGoesQuietIsMissedAtAnyPaceAndKnownWhenItReturns) {
  for (const double pace : {0.001, 4.0}) {
    const double start = rings_.now();
    const std::uint64_t title = pace < 1 ? 7 : 8;
    const Ring* ring = nullptr;
    for (int step = 0; step < 60; ++step) {
      if (step < 30) ring = read(start + pace * step, 10 * title, title, step).rendition->ring;
      read(start + pace * step, 10 * title + 1, title, step);
    }
    EXPECT_EQ(ring->playing, 1);
    EXPECT_EQ(read(start + pace * 60, 10 * title, title, 30).viewer->age, 30);
    EXPECT_EQ(ring->playing, 2);
  }
}

TEST_F(RingsTest, WhatLiesJustAheadOfAViewerIsWorthMost) {
  const Rendition* rendition = nullptr;
  for (int position = 0; position <= 100; ++position)
    rendition = read(4 * position, 1, 7, position).rendition;
  EXPECT_GT(worth(rings_, *rendition, 101), 5 * worth(rings_, *rendition, 120));
  EXPECT_GT(worth(rings_, *rendition, 120), worth(rings_, *rendition, 99));
}

TEST_F(RingsTest, AViewerNearTheEndOfAnEpisodeIsExpectedOnTheNextOnlyWhereViewersGoOn) {
  is_session_ = true;
  for (const bool goes_on : {false, true}) {
    const std::uint64_t first = goes_on ? 1000 : 2000;
    double time = rings_.now();
    std::uint64_t client = first;
    const auto watch = [&](std::uint64_t episode, int segments) {
      ++client;
      for (int position = 0; position < segments; ++position) read(time += 4, client, episode, position);
    };
    for (int viewer = 0; viewer < 12; ++viewer) {
      watch(first, 40);
      time += goes_on ? 20 : 5000;
      watch(first + 1, 40);
      time += 5000;
    }
    const Rendition& next = *rings_.titles().known(first + 1);
    watch(first + 500, 36);
    const double alone = worth(rings_, next, 3);
    watch(first, 36);
    EXPECT_EQ(worth(rings_, next, 3) > 5 * alone, goes_on);
  }
}

TEST_F(RingsTest, AChannelHasAnEntryWhereverViewersKeepBeginning) {
  is_session_ = true;
  constexpr std::int64_t kEdge = 9'000'000;
  const Rendition* channel = nullptr;
  for (std::int64_t step = 0; step < 4000; ++step) {
    const auto time = static_cast<double>(4 * step);
    channel = read(time, 1, 7, kEdge + step).rendition;
    const std::int64_t viewer = step / 50;
    if (step % 50 < 20) read(time, 2 + viewer, 7, kEdge - (viewer % 2 == 0 ? 3000 : 2000) + step % 50);
  }
  for (const std::int64_t programme : {kEdge - 3000, kEdge - 2000})
    EXPECT_GT(worth(rings_, *channel, programme + 5), 10 * worth(rings_, *channel, programme + 500));
}

TEST_F(RingsTest, ClipsThatAreSoonLeftSayNothingOfHowLongAFilmIsWatched) {
  is_session_ = true;
  double time = 0;
  const Ring* film = nullptr;
  const Ring* clip = nullptr;
  for (std::uint64_t viewer = 1; viewer < 3000; ++viewer) {
    const bool is_film = viewer % 100 == 1;
    const std::uint64_t segments = is_film ? 200 : viewer % 50 == 2 ? 7 : 2;
    for (std::uint64_t position = 0; position < segments; ++position)
      (is_film ? film : clip) =
          read(time += 4, viewer, is_film ? 7 : 70, static_cast<std::int64_t>(position)).rendition->ring;
  }
  EXPECT_GT(rings_.habits(*film).retention_of(*film).survival(0, 5), 0.5);
  EXPECT_LT(rings_.habits(*clip).retention_of(*clip).survival(0, 5), 0.1);
}

TEST_F(RingsTest, AForecastThatNeverComesTrueIsCorrectedDown) {
  Audit audit(rings_, 64);
  const Rendition* rendition = nullptr;
  // Each viewer skips every other segment, which the forecast can't know.
  for (int step = 0; step < 20'000; ++step) {
    const std::int64_t position = 2 * (step % 10);
    rendition = read(4 * step, 1 + step / 10, 7, position).rendition;
    audit.count_read(position, *rendition, position);
    if (audit.has_room_at(*rendition, 9)) audit.watch(9, *rendition, 9, worth(rings_, *rendition, 9) / 4);
  }
  const Corrections& corrections = rings_.corrections(media::Shape::segments);
  EXPECT_LT(corrections.factor(Source::newcomer, Corrections::kAudiences - 1), 0.3);
  EXPECT_EQ(corrections.factor(Source::earlier_title, Corrections::kAudiences - 1), 1);
}

TEST(WasteBudget, KeepsTheWasteOfReadAheadNearAHundredthOfWhatIsSent) {
  for (const double chance : {0.995, 0.96}) {
    WasteBudget budget;
    double allowed = 0;
    for (int request = 0; request < 100'000; ++request) {
      budget.count_sent(kMiB);
      allowed += budget.allows(chance, kMiB) ? 1e-5 : 0;
    }
    EXPECT_NEAR(allowed, std::min(1.0, 0.01 / (1 - chance)), 0.02);
  }
}

TEST_F(RingsTest, AFloodOfViewersAndTitlesStaysWithinTheBudget) {
  for (std::uint64_t i = 1; i < 50'000; ++i) read(static_cast<double>(i) / 1000, i, i, 0);
  EXPECT_LT(rings_.heap_bytes(), 2 * kMiB);
}

TEST_F(RingsTest, ForecastsOutlastARestart) {
  for (std::uint64_t viewer = 0; viewer < 300; ++viewer)
    rings_.observe({static_cast<double>(viewer), viewer, {.rendition = viewer % 10 == 0 ? 1U : 2U}});
  Memory memory{commons_.habits, {}};
  std::size_t next = 0;
  rings_.titles().save(next, 100, memory.rings);
  memory = unpack<Memory>(pack(memory)).value_or(Memory{});
  Commons commons(kMiB);
  commons.recall(memory.habits, 5);
  Rings after(commons);
  for (const SavedRing& saved : memory.rings) after.recall(saved, 5);
  for (const std::uint64_t title : {1, 2}) {
    ASSERT_NE(after.titles().known(title), nullptr);
    EXPECT_DOUBLE_EQ(worth(after, *after.titles().known(title), 0),
                     worth(rings_, *rings_.titles().known(title), 0));
  }
}

}  // namespace
}  // namespace ringcast::ring
