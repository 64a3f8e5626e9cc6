#include "core/base/tally.h"

#include <map>

#include "core/base/hash.h"
#include "property.h"

namespace ringcast {
namespace {

TEST(Tallies, AgreeWithACountedMapAsOnePartGrowsAndShrinks) {
  Tally tally;
  std::map<std::pair<std::uint32_t, std::uint8_t>, int> counts;
  for (std::uint64_t step = 0; step < 60'000; ++step) {
    const std::uint64_t drawn = hash_pair(step, 0);
    const Tally::Member member{static_cast<std::uint32_t>(hash_pair(drawn % 6000, 1) >> 40U),
                               static_cast<std::uint8_t>((drawn >> 20U) % 2 * 255)};
    int& count = counts[{member.name, member.detail}];
    if ((drawn >> 30U) % 60'000 >= step) {
      ASSERT_EQ(tally.add(member), ++count == 1);
    } else {
      ASSERT_EQ(tally.remove(member), count == 1);
      count = std::max(0, count - 1);
    }
    ASSERT_EQ(tally.contains(member), count > 0);
    ASSERT_EQ(std::ranges::count(tally.details_of(member.name), member.detail), count > 0 ? 1 : 0);
  }
  std::erase_if(counts, [](const auto& each) { return each.second == 0; });
  EXPECT_TRUE(std::ranges::equal(tally.members_of(0), counts, [](Tally::Member member, const auto& counted) {
    return counted.first == std::pair(member.name, member.detail);
  }));
}

}  // namespace
}  // namespace ringcast
