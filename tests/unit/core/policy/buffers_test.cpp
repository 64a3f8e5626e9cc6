#include "core/policy/buffers.h"

#include <gtest/gtest.h>

namespace ringcast::policy {
namespace {

// Slots have 100 bytes, and a hold lasts 10 s.
void read_slot(Buffers& buffers, double time, std::uint64_t client, std::uint64_t slot,
               http::ByteRange request) {
  const std::uint32_t half_read = request.end < (slot + 1) * 100 ? 100 : 0;
  buffers.observe({time, client, {}, request, false, true, half_read, slot}, false, time + 10);
}

TEST(Buffers, ASlotIsHeldUntilEachWhoBeganItHasReadOnOrGoneQuiet) {
  Buffers::Commons commons{{100}};
  Buffers buffers(commons);
  read_slot(buffers, 0, 1, 0, {0, 70});
  read_slot(buffers, 5, 2, 0, {0, 30});
  read_slot(buffers, 6, 1, 0, {70, 140});
  EXPECT_TRUE(buffers.holds(0, 15));
  EXPECT_FALSE(buffers.holds(0, 16));
  EXPECT_EQ(buffers.held_bytes(), 100U);
  read_slot(buffers, 7, 2, 0, {30, 100});
  EXPECT_FALSE(buffers.holds(0, 7));
  EXPECT_EQ(buffers.held_bytes(), 0U);
}

TEST(Buffers, RangesAtRandomSoonHoldNothingAndThoseInOrderStillDo) {
  Buffers::Commons commons{{1000}};
  Buffers buffers(commons);
  for (std::uint64_t slot = 0; slot < 100; ++slot)
    read_slot(buffers, static_cast<double>(slot), 1, slot, {slot * 100 + 10, slot * 100 + 20});
  EXPECT_EQ(buffers.held_bytes(), 0U);
  read_slot(buffers, 100, 1, 99, {9920, 9930});
  EXPECT_TRUE(buffers.holds(99, 100));
}

}  // namespace
}  // namespace ringcast::policy
