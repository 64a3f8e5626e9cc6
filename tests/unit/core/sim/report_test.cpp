#include "core/sim/report.h"

#include <gmock/gmock.h>

#include "core/sim/plot.h"
#include "core/sim/sizing.h"

namespace ringcast::sim {
namespace {

using testing::HasSubstr;
using testing::Not;

Result result(const std::string& policy, std::uint64_t ram, std::uint64_t hits) {
  return {policy,
          ram,
          {.requests = 100,
           .request_hits = hits,
           .sent_bytes = 100'000,
           .origin_bytes = (100 - hits) * 1000,
           .p95_origin_bits_per_second = (100 - hits) * 20'000'000,
           .p95_sent_bits_per_second = 2'000'000'000}};
}

const std::vector<Result> kResults = {result("ring", 281 * kMiB, 25), result("ring", 4'500'000'000, 75),
                                      result("lru", 281 * kMiB, 5)};

TEST(Report, TheTableIsAligned) {
  EXPECT_EQ(render_table(kResults),
            "policy     RAM  byte hits  request hits  from origin  mean streams  peak streams  blocked\n"
            "ring    281MiB      25.0%         25.0%         75KB           0.0             0     0.0%\n"
            "ring     4.5GB      75.0%         75.0%         25KB           0.0             0     0.0%\n"
            "lru     281MiB       5.0%          5.0%         95KB           0.0             0     0.0%\n"
            "\n"
            "policy     RAM  transit saved  95th percentile  with no cache\n"
            "ring    281MiB          25.0%        1.5Gbit/s        2Gbit/s\n"
            "ring     4.5GB          75.0%        500Mbit/s        2Gbit/s\n"
            "lru     281MiB           5.0%        1.9Gbit/s        2Gbit/s\n");
}

TEST(Report, TheTargetIsAnsweredForEachPolicy) {
  EXPECT_EQ(render_target(kResults, 0.75),
            "ring first reaches 75% of bytes at 4.5GB (75.0%)\n"
            "lru never reaches 75% of bytes; its best is at 281MiB (5.0%)\n");
}

TEST(Plot, TextIsEscapedAndTheAxisSuitsTheSizes) {
  const std::string svg = render_svg(kResults, "<a>&\x01\xC3\xA9\xFF");
  EXPECT_THAT(svg, HasSubstr(">&#60;a&#62;&#38;?&#233;?</text>"));
  EXPECT_THAT(svg, HasSubstr("log scale"));
  EXPECT_THAT(svg, HasSubstr("M84.0 338.5L680.0 103.5"));
  EXPECT_THAT(render_svg(Results(kResults).first(1), ""),
              testing::AllOf(Not(HasSubstr("log scale")), Not(HasSubstr("nan"))));
}

TEST(Sizing, DistinctBytesCountEachSlotOnce) {
  const Trace trace{{{0, 0, 0, 95, 1, 97},
                     {0, 0, 0, 45, 10, 97},
                     {0, 0, 0, 0, 5, 97},
                     {0, 0, 0, 50, 5, 97},
                     {0, 0, 1, 0, 3, 3}},
                    {"/a", "/b"},
                    {true}};
  EXPECT_EQ(distinct_bytes(trace, 10), 7 + 20 + 10 + 3);
}

TEST(Sizing, TheLadderEndsAtTheFirstSizeThatHoldsEverything) {
  EXPECT_THAT(size_ladder(11'000'000), testing::ElementsAre(2e6, 5e6, 1e7, 2e7));
  EXPECT_THAT(size_ladder(45'000'000'000),
              testing::ElementsAre(5e7, 1e8, 2e8, 5e8, 1e9, 2e9, 5e9, 1e10, 2e10, 5e10));
}

}  // namespace
}  // namespace ringcast::sim
