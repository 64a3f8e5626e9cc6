// The modelled drives themselves, on which other tests and the benchmarks rest.
#include "scenario/harness/drives.h"

#include <gtest/gtest.h>

#include <future>

namespace {

class ModelledDrives : public testing::Test {
 protected:
  void SetUp() override {
    if (!drives_.mounted()) GTEST_SKIP() << drives_.problem();
  }

  // Each moves 10 MiB.
  [[nodiscard]] bool writes(int drive) const {
    return run({"dd", "if=/dev/zero", "of=" + drives_.path(drive), "bs=1M", "count=10", "oflag=direct"})
               .status == 0;
  }
  [[nodiscard]] bool reads(int drive) const {
    return run({"dd", "if=" + drives_.path(drive), "of=/dev/null", "bs=1M", "count=10", "iflag=direct"})
               .status == 0;
  }

  Drives drives_;
};

TEST_F(ModelledDrives, GiveTheRatesThatTheyAreTold) {
  const auto seconds_for = [](const auto& transfer) {
    const auto start = std::chrono::steady_clock::now();
    EXPECT_TRUE(transfer());
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  };
  drives_.model(0, {.read_rate = 20 << 20, .write_rate = 10 << 20});
  // A busy machine can only add to the time.
  EXPECT_NEAR(seconds_for([&] { return writes(0); }), 1.45, 0.45);
  EXPECT_NEAR(seconds_for([&] { return reads(0); }), 0.74, 0.24);
}

TEST_F(ModelledDrives, StallAndFailAlone) {
  drives_.stall(0);
  drives_.fail(1);
  auto stalled = std::async(std::launch::async, [&] { return writes(0); });
  EXPECT_TRUE(eventually([&] { return drives_.held(0) == 1; }));
  EXPECT_FALSE(writes(1));
  EXPECT_TRUE(writes(2));
  drives_.release(0);
  EXPECT_TRUE(stalled.get());
}

}  // namespace
