// How the policies compare on whole workloads.
#include "core/sim/replay.h"

#include "unit/core/sim/samples.h"

namespace ringcast::sim {
namespace {

constexpr std::uint64_t kGB = 1'000'000'000;

double hits(const Trace& trace, std::string_view policy, std::uint64_t ram) {
  return replay(trace, {std::string(policy), ram}).byte_hit_ratio();
}

TEST(Replay, OnVideoRingIsSecondOnlyToBelady) {
  const Trace trace = trace_of("steady", 300);
  const double ring = hits(trace, "ring", 2 * kGB);
  for (const std::string_view policy : policy_names()) {
    EXPECT_EQ(hits(trace, policy, 2 * kGB) > ring, policy == "belady") << policy;
  }
  EXPECT_GT(ring, 0.93 * hits(trace, "belady", 2 * kGB));
}

TEST(Replay, FlashDoesNearlyAsWellAsRamAndForecastsSpareItsWrites) {
  const Trace trace = trace_of("steady", 300);
  sim::Setup setup{.ram = 2 * kGB, .flash_size = 2 * kGB};
  const Outcome chosen = replay(trace, setup);
  setup.flash.admits_all = true;
  const Outcome all = replay(trace, setup);
  EXPECT_GT(chosen.byte_hit_ratio(), hits(trace, "ring", 4 * kGB) - 0.03);
  EXPECT_GT(chosen.byte_hit_ratio(), all.byte_hit_ratio());
  EXPECT_LT(chosen.flash.written_bytes, all.flash.written_bytes);
  EXPECT_LT(chosen.flash.unread_bytes, chosen.flash.written_bytes);

  setup.flash = {.write_budget = {0, 2'000'000}, .read_bytes_per_second = 1'000'000};
  const Outcome held = replay(trace, setup);
  EXPECT_LT(held.flash.peak_write_bytes_per_second, 5'100'000U);
  EXPECT_LT(held.flash.read_bytes, chosen.flash.read_bytes / 2);
  EXPECT_GT(held.byte_hit_ratio(), hits(trace, "ring", 2 * kGB) - 0.005);
}

TEST(Replay, RingIsNoWorseThanASimplePolicyOnAnyShape) {
  for (const auto& [name, viewers, ram] : {std::tuple("ranges", 250, 2 * kGB),
                                           {"hashed", 250, 2 * kGB},
                                           {"live", 200, 3 * kGB},
                                           {"binge", 100, 2 * kGB},
                                           {"mixed", 8000, kGB},
                                           {"scrub", 15, kGB / 4}}) {
    const Trace trace = trace_of(name, viewers);
    const double ring = replay(trace, {.ram = ram}).transit_saved_ratio();
    EXPECT_GT(ring, 0) << name;
    for (const std::string_view policy : {"lru", "s3fifo"})
      EXPECT_GE(ring, hits(trace, policy, ram) - 0.003) << name << " " << policy;
  }
}

TEST(Replay, ALossShowsBesideTheClampedRatio) {
  const Trace trace{{{0, 0, 0, 0, 1000, 8 * kMiB}, {7000, 0, 0, 0, 1000, 8 * kMiB}}, {"/a"}, {true}, {}};
  const Outcome outcome = replay(trace, {.ram = kGB});
  EXPECT_EQ(outcome.byte_hit_ratio(), 0);
  EXPECT_DOUBLE_EQ(outcome.transit_saved_ratio(), 1 - kMiB / 2000.0);
  // Of 24 periods, the busiest one is set aside.
  EXPECT_EQ(outcome.p95_sent_bits_per_second, 8000 / 300);
  EXPECT_EQ(outcome.p95_origin_bits_per_second, 0);
}

TEST(Replay, FillingMovesTransitFromViewersToTheWindow) {
  const Trace trace = trace_of("week", 6000);
  const Outcome plain = replay(trace, {.ram = 1000 * kGB});
  const Outcome filled = replay(trace, {.ram = 1000 * kGB, .fill = {{3600, 7 * 3600}, 15'000'000}});
  EXPECT_GT(filled.filled_used_bytes, filled.filled_bytes / 10);
  EXPECT_EQ(filled.origin_bytes - filled.filled_bytes + filled.filled_used_bytes, plain.origin_bytes);
  EXPECT_LT(filled.filled_bytes, std::uint64_t{3} * 6 * 3600 * 15'000'000 / 8);
}

TEST(Replay, CooperationBeatsIsolationAndShardsActAsOneCache) {
  const Trace trace = trace_of("steady", 300);
  const auto on_nodes = [&](const ClusterSetup& cluster) {
    return replay(trace, {.ram = kGB / 2, .cluster = cluster}).byte_hit_ratio();
  };
  const double shard = on_nodes({.nodes = 4, .mode = PeerMode::shard});
  EXPECT_GT(on_nodes({.nodes = 4, .mode = PeerMode::mesh}), on_nodes({.nodes = 4, .mode = PeerMode::none}));
  EXPECT_NEAR(shard, hits(trace, "ring", 2 * kGB), 0.02);
  for (const ChurnKind churn : {ChurnKind::exponential, ChurnKind::pareto})
    EXPECT_LT(on_nodes({.nodes = 4, .mode = PeerMode::shard, .churn = churn, .mean_up_seconds = 300}), shard);
}

TEST(Replay, FreeRidersGetAlmostNothingOnceSpaceIsShort) {
  const ClusterSetup cluster{.nodes = 20, .lent_bytes = kGB / 5, .free_riders = 10};
  const ClusterOutcome outcome =
      replay(trace_of("steady", 300), {.ram = kGB / 50, .cluster = cluster}).cluster;
  EXPECT_GT(outcome.contributors_satisfaction, 0.05);
  EXPECT_LT(outcome.free_riders_satisfaction, outcome.contributors_satisfaction / 10);
}

TEST(Replay, RingKeepsUpWithLruOnClips) {
  const Trace trace = trace_of("clips", 20'000);
  for (const std::uint64_t ram : {kGB / 10, kGB, 10 * kGB})
    EXPECT_GT(hits(trace, "ring", ram), hits(trace, "lru", ram) - 0.005);
}

TEST(Replay, RingDoesAsWellAtAnySpeedAndBehindFewAddresses) {
  const Trace trace = trace_of("evening", 600);
  const double usual = hits(trace, "ring", 4 * kGB);
  for (const double speed : {0.2, 1000.0}) {
    Trace faster = trace;
    for (Row& row : faster.rows) row.time /= speed;
    EXPECT_NEAR(hits(faster, "ring", 4 * kGB), usual, 0.005);
  }
  Trace shared = trace;
  for (Row& row : shared.rows) row.client %= 16;
  shared.is_session.assign(16, false);
  EXPECT_GT(hits(shared, "ring", 4 * kGB), (usual + hits(trace, "lru", 4 * kGB)) / 2);
}

TEST(Replay, ReadAheadTurnsMissesIntoHitsAndItsWasteCounts) {
  const Trace trace = trace_of("evening", 600);
  const Outcome plain = replay(trace, {.ram = 4 * kGB});
  const Outcome ahead = replay(trace, {.ram = 4 * kGB, .read_ahead = true});
  EXPECT_GT(ahead.request_hit_ratio(), plain.request_hit_ratio() + 0.5);
  EXPECT_GT(ahead.origin_bytes, plain.origin_bytes);
  EXPECT_LT(ahead.wasted_bytes, ahead.origin_bytes * 3 / 100);
}

}  // namespace
}  // namespace ringcast::sim
