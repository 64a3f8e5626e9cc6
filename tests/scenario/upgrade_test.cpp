// What earlier releases stored, and working beside them.
#include <csignal>

#include "scenario/harness/siblings.h"

namespace {

namespace fs = std::filesystem;

// The archive is what the first release of each format wrote. It is never made again.
void unpack_format_one(const FlashFile& flash) {
  const std::string archive = RINGCAST_SOURCE_DIR "/tests/scenario/flash-format-1.tar.gz";
  ASSERT_EQ(
      run({"tar", "-xzf", archive, "--no-same-owner", "-C", fs::path(flash.path()).parent_path()}).status, 0);
}

void expect_all_of_format_one(const FlashFile& flash) {
  const Origin origin;
  const Proxy proxy("slot_size: 64KiB\n" + one_site(origin), flash.flags());
  const auto repeated = [](const std::string& line, std::size_t count) {
    std::string text;
    while (count-- > 0) text += line + std::to_string(count) + "\n";
    return text;
  };
  EXPECT_TRUE(delivers(proxy.get("/small.ts"), 200, repeated("/small.ts", 10)));
  EXPECT_TRUE(delivers(proxy.get("/empty"), 200, ""));
  const Message film = proxy.get("/film.mp4");
  EXPECT_TRUE(delivers(film, 200, repeated("/film.mp4", 6000)));
  EXPECT_EQ(film["ETag"], "\"1\"");
  for (const std::string language : {"en", "pt"})
    EXPECT_TRUE(
        delivers(proxy.get("/words.vtt", {{"Accept-Language", language}}), 200, repeated(language, 10)));
  EXPECT_EQ(origin.connections(), 0);
  EXPECT_EQ(proxy.get("/purged.ts").status, 404);
  EXPECT_EQ(proxy.metric("flash_index_resets_total"), 0);
}

TEST(FormatOne, OpensWhole) {
  const FlashFile flash("2MiB");
  unpack_format_one(flash);
  for (int start = 0; start < 2; ++start) expect_all_of_format_one(flash);
}

// True if the process was killed, at its `count`th change to a file, before the drive was in service.
bool is_killed_while_converting(const FlashFile& flash, int count) {
  const Scratch scratch;
  const std::string yaml = "slot_size: 64KiB\nsites: [{origins: 'http://127.0.0.1:1'}]";
  const std::string library = RINGCAST_BUILD_DIR "/tests/libcrash_point.so";
  Words command = flash.flags({"--config", scratch.write("ringcast.yaml", yaml), "--listen", "127.0.0.1:0",
                               "--admin", "127.0.0.1:0"});
  command.insert(command.begin(), {"env", "LD_PRELOAD=" + library, "ASAN_OPTIONS=verify_asan_link_order=0",
                                   "CRASH_POINT=" + std::to_string(count), ringcast_binary(), "serve"});
  Process process(command);
  const auto is_serving = [&process] { return process.output().find(" slots, of ") != std::string::npos; };
  EXPECT_TRUE(eventually([&] { return is_serving() || !process.running(); }));
  if (is_serving()) return false;
  EXPECT_EQ(process.wait(), 128 + SIGKILL) << process.output();
  return true;
}

TEST(FormatOne, ItsConversionSurvivesAKillAtEveryChangeToAFile) {
  int kills = 0;
  for (bool was_killed = true; was_killed && !HasFailure(); kills += was_killed ? 1 : 0) {
    SCOPED_TRACE(kills);
    const FlashFile flash("2MiB");
    unpack_format_one(flash);
    was_killed = is_killed_while_converting(flash, kills + 1);
    expect_all_of_format_one(flash);
  }
  EXPECT_GT(kills, 20);
}

// tests/upgrade builds the released binary, and runs these with it.
class Upgrade : public testing::Test {
 protected:
  void SetUp() override {
    const char* binary = std::getenv("RINGCAST_RELEASED_BINARY");
    if (binary == nullptr) GTEST_SKIP() << "tests/upgrade runs this";
    released = {"sh", "-c", "exec \"$RINGCAST_RELEASED_BINARY\" \"$@\""};
  }

  Words released;
};

TEST_F(Upgrade, SeveralDrivesWithOneIndexOpenWhole) {
  Origin origin;
  const Scratch folder;
  const Video film(origin, "film", 30, {.size = 3 * kMiB});
  const Video small(origin, "small", 500, {.size = 900, .seed = 2});
  const Video purged(origin, "purged", 3, {.size = kMiB, .seed = 3});
  const std::string yaml = one_site(origin) + "ram: 16MiB\nflash: {size: 64MiB, paths: [" + folder / "a" +
                           ", " + folder / "b" + ", " + folder / "c" + "]}";
  {
    const Proxy old(yaml, {}, released);
    for (const Video* video : {&film, &small, &purged}) video->play(old);
    EXPECT_EQ(old.admin("/purge?prefix=true&url=http://video.test/purged/", {}, "POST").status, 200);
  }
  // That release now and then lost a small object as it stopped.
  EXPECT_TRUE(eventually([&] { return small.play(Proxy(yaml, {}, released)) == 1; }));
  const Proxy proxy(yaml);
  EXPECT_EQ(film.play(proxy), 1);
  EXPECT_EQ(small.play(proxy), 1);
  EXPECT_EQ(purged.play(proxy), 0);
}

TEST_F(Upgrade, OldAndNewNodesOfAMeshServeEachOther) {
  Origin origin;
  Nodes nodes({one_site(origin), one_site(origin)}, "mesh", {released});
  for (const std::size_t holder : {0, 1}) {
    const Video video(origin, holder == 0 ? "old" : "new", 10, {.size = 2 * kMiB, .seed = holder + 1});
    video.play(nodes[holder]);
    ASSERT_TRUE(nodes[1 - holder].reaches(nodes.about(holder, "claimed_slots"),
                                          20.0 * static_cast<double>(holder + 1)));
    EXPECT_EQ(video.play(nodes[1 - holder]), 1);
  }
}

TEST_F(Upgrade, AShardIsUpgradedNodeByNodeAndKeepsWhatItHolds) {
  Origin origin;
  const std::array<FlashFile, 3> flashes;
  std::vector<std::string> yamls;
  yamls.reserve(flashes.size());
  for (const FlashFile& flash : flashes)
    yamls.push_back(one_site(origin) + "name: node" + std::to_string(yamls.size()) +
                    "\nflash: {size: 128MiB, paths: " + flash.path() + "}");
  Nodes nodes(yamls, "shard", {released, released, released});
  const Video video(origin, "film", 60, {.size = 500 * kKiB});
  video.play(nodes[0]);
  for (std::size_t upgraded = 0; upgraded < 3; ++upgraded) {
    nodes.restart(upgraded);
    for (std::size_t node = 0; node < 3; ++node) {
      EXPECT_TRUE(eventually([&] {
        return nodes[node].metric(nodes.about((node + 1) % 3, "up")) +
                   nodes[node].metric(nodes.about((node + 2) % 3, "up")) ==
               2;
      }));
      EXPECT_EQ(video.play(nodes[node]), 1) << upgraded << " " << node;
    }
    EXPECT_EQ(nodes[2 - upgraded].command({"purge", "http://video.test" + video.target(upgraded)}).status, 0);
    EXPECT_NEAR(video.play(nodes[upgraded]), 59 / 60.0, 1e-9);
  }
}

}  // namespace
