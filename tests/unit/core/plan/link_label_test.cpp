#include "core/plan/link_label.h"

#include <gtest/gtest.h>

namespace ringcast::plan {
namespace {

TEST(LinkLabel, GivesTheSpeedOfBundlesAndOfNamedCircuits) {
  for (const auto& [label, speed] :
       std::initializer_list<std::pair<std::string_view, double>>{{"2x10Gb/s", 20e9},
                                                                  {"3 x 2,5 Gbps", 7.5e9},
                                                                  {"45 Mbps DS-3", 45e6},
                                                                  {"OC-48", 2488.32e6},
                                                                  {"STM-16c", 2488.32e6},
                                                                  {"2*OC 192", 19'906.56e6},
                                                                  {"E3", 34.368e6},
                                                                  {"GigE", 1e9}}) {
    EXPECT_DOUBLE_EQ(speed_in_label(label).value_or(0), speed) << label;
  }
  for (const std::string_view label : {"", "2x", "dark fibre", "1-10 Gbps", "Octopus", "7"})
    EXPECT_FALSE(speed_in_label(label)) << label;
}

}  // namespace
}  // namespace ringcast::plan
