// Several drives, of which one is stalled, slow, added, removed or back again.
#include "scenario/harness/drives.h"
#include "scenario/harness/flash.h"

namespace {

const std::string kInService = R"(flash_devices{state="in_service"})";

std::string with_drives(const Origin& origin, const Words& paths, const std::string& index) {
  std::string list;
  for (const std::string& path : paths) list += path + ", ";
  return one_site(origin, "read_ahead: false") + "ram: 16MiB\nflash: {size: 64MiB, index: " + index +
         ", paths: [" + list + "]}";
}

double used_on(const Proxy& proxy, const std::string& path) {
  return proxy.metric("flash_drive_used_bytes{drive=\"" + path + "\"}");
}

class ModelledVolumes : public testing::Test {
 protected:
  void SetUp() override {
    if (!drives.mounted()) GTEST_SKIP() << drives.problem();
  }

  Origin origin;
  Scratch scratch;
  Drives drives;
};

TEST_F(ModelledVolumes, AStalledDriveLosesNothingThroughAPurgeAndAFloodOfMisses) {
  const std::string yaml = with_drives(
      origin, {drives.path(0), drives.path(1), drives.path(2), drives.path(3)}, scratch / "index");
  const Video video(origin, "film", 200, {.size = 100 * kKiB});
  const Video purged(origin, "purged", 20, {.size = 100 * kKiB, .seed = 2});
  origin.on("*", [](Visit& visit) { visit.serve({.size = 100}); });
  {
    const Proxy proxy(yaml);
    video.play(proxy);
    purged.play(proxy);
  }
  {
    Proxy proxy(yaml);
    drives.stall(0);
    EXPECT_EQ(proxy.admin("/purge?prefix=true&url=http://video.test/purged/", {}, "POST").body,
              "{\"purged\":20}\n");
    Wire wire = proxy.connect();
    for (int miss = 0; miss < 3000; ++miss) {
      wire.request("/miss/" + std::to_string(miss));
      EXPECT_EQ(wire.read_response().status, 200);
    }
    const double healthy = 1 - used_on(proxy, drives.path(0)) / proxy.metric("flash_used_bytes");
    EXPECT_NEAR(video.play(proxy), healthy, 0.05);
    EXPECT_GT(drives.held(0), 0);
    drives.release(0);
    EXPECT_TRUE(flash_settles(proxy));
    EXPECT_EQ(proxy.metric(kInService), 4);
    EXPECT_EQ(proxy.metric("flash_index_resets_total"), 0);
    proxy.kill();
  }
  const Proxy proxy(yaml);
  EXPECT_EQ(video.play(proxy), 1);
  EXPECT_EQ(purged.play(proxy), 0);
}

TEST_F(ModelledVolumes, ASlowDiskServesWhatItCanInTimeAndTheOriginTheRest) {
  const std::string yaml = with_drives(origin, {drives.path(0)}, scratch / "index");
  const Video video(origin, "film", 200, {.size = 40 * kKiB});
  video.play(Proxy(yaml));
  const Proxy proxy(yaml);
  drives.model(0, {.seek = 0.03});
  std::vector<Wire> viewers;
  viewers.reserve(200);
  for (std::size_t viewer = 0; viewer < 200; ++viewer)
    viewers.push_back(proxy.ask(video.target(viewer * 7 % 200)));
  for (std::size_t viewer = 0; viewer < 200; ++viewer)
    EXPECT_TRUE(delivers(viewers[viewer].read_response(), 200, video.bytes(viewer * 7 % 200)));
  EXPECT_GT(proxy.metric(R"(flash_reads_total{result="ok"})"), 5);
  EXPECT_GT(proxy.metric(R"(flash_reads_total{result="refused"})"), 50);
  EXPECT_EQ(proxy.metric(kInService), 1);
  drives.model(0, {});
  EXPECT_EQ(video.play(proxy), 1);
}

TEST_F(ModelledVolumes, AReloadReturnsAFailedDriveWithAllThatItCouldStillRead) {
  const std::string yaml = with_drives(origin, {drives.path(0), drives.path(1)}, scratch / "index");
  const Video video(origin, "film", 200, {.size = 100 * kKiB});
  video.play(Proxy(yaml));
  const Proxy proxy(yaml);
  drives.fail(0);
  for (std::size_t number = 0; proxy.metric(kInService) == 2; ++number)
    ASSERT_TRUE(delivers(proxy.get(video.target(number)), 200, video.bytes(number)));
  EXPECT_EQ(proxy.metric("flash_drive_up{drive=\"" + drives.path(0) + "\"}"), 0);
  drives.release(0);
  EXPECT_EQ(proxy.reload(yaml).status, 0);
  EXPECT_TRUE(proxy.reaches(kInService, 2));
  EXPECT_EQ(video.play(proxy), 1);
}

TEST(Volumes, AReloadAddsRemovesAndReturnsADriveWhichCatchesUpOnPurges) {
  Origin origin;
  const Scratch scratch;
  const auto using_drives = [&](const Words& paths) { return with_drives(origin, paths, scratch / "index"); };
  const Video video(origin, "film", 100, {.size = 300 * kKiB});
  const Video purged(origin, "purged", 20, {.size = 300 * kKiB, .seed = 2});
  {
    const Proxy proxy(using_drives({scratch / "a"}));
    EXPECT_EQ(proxy.reload(using_drives({scratch / "a", scratch / "b"})).status, 0);
    ASSERT_TRUE(proxy.reaches(kInService, 2));
    video.play(proxy);
    purged.play(proxy);
    EXPECT_GT(used_on(proxy, scratch / "b"), 8 * kMiB);
  }
  const Proxy proxy(using_drives({scratch / "a", scratch / "b"}));
  EXPECT_EQ(proxy.reload(using_drives({scratch / "a"})).status, 0);
  EXPECT_EQ(proxy.metric(kInService), 1);
  EXPECT_EQ(proxy.admin("/purge?prefix=true&url=http://video.test/purged/", {}, "POST").status, 200);

  const Finished refused =
      proxy.reload(using_drives({scratch / "b", scratch.write("thesis", std::string(kMiB, 'x'))}));
  EXPECT_THAT(refused.output, HasSubstr("--flash-overwrite"));
  EXPECT_GT(used_on(proxy, scratch / "a"), 0);

  EXPECT_EQ(proxy.reload(using_drives({scratch / "b", scratch / "a"})).status, 0);
  ASSERT_TRUE(proxy.reaches(kInService, 2));
  EXPECT_EQ(purged.play(proxy), 0);
  EXPECT_EQ(video.play(proxy), 1);
  EXPECT_EQ(proxy.metric("flash_index_resets_total"), 0);
}

TEST(Volumes, ADriveThatWasAwayLetsGoOfItsFolderAndLearnsWhatWasInvalidated) {
  Origin origin;
  const FlashFile away;
  const FlashFile other;
  const auto only = [&](const FlashFile& flash) {
    return one_site(origin) + "flash: {size: 8MiB, paths: " + flash.path() + "}";
  };
  origin.on("*", [](Visit& visit) {
    visit.reply(200, {{"Cache-Control", "max-age=3600"}}, std::to_string(visit.number));
  });
  std::string kept;
  std::string changed;
  {
    const Proxy proxy(only(away));
    kept = proxy.get("/kept").body;
    changed = proxy.get("/changed").body;
  }
  const Proxy proxy(only(away));
  EXPECT_EQ(proxy.reload(only(other)).status, 0);
  EXPECT_TRUE(eventually([&] { return run({"flock", "--nonblock", away.index(), "true"}).status == 0; }));
  EXPECT_EQ(proxy.raw("DELETE /changed HTTP/1.1\r\nHost: video.test\r\n\r\n").status, 200);
  EXPECT_EQ(proxy.reload(only(away)).status, 0);
  ASSERT_TRUE(proxy.reaches(kInService, 1));
  EXPECT_EQ(proxy.get("/kept").body, kept);
  EXPECT_NE(proxy.get("/changed").body, changed);
}

TEST(Volumes, AMissNeverReachesAnIndex) {
  Origin origin;
  const FlashFile flash;
  const Video held(origin, "held", 50, {.size = 1000});
  held.play(Proxy(origin, flash.flags()));
  const Proxy proxy(origin, flash.flags());
  EXPECT_EQ(Video(origin, "other", 200, {.size = 1000, .seed = 2}).play(proxy), 0);
  EXPECT_EQ(proxy.metric("flash_lookups_total"), 0);
  EXPECT_EQ(held.play(proxy), 1);
  EXPECT_EQ(proxy.metric("flash_lookups_total"), 50);
}

}  // namespace
