#include "core/ring/rings.h"

#include <gtest/gtest.h>

#include "core/base/packing.h"
#include "core/base/units.h"
#include "core/ring/forecast.h"

namespace ringcast::ring {
namespace {

class RingsTest : public testing::Test {
 protected:
  Rings::Visit read(double time, std::uint64_t client, std::uint64_t rendition, std::int64_t position) {
    media::Place place;
    place.shape = media::Shape::segments;
    place.rendition = rendition;
    place.position = position;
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
