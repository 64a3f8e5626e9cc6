// Flash that is damaged, fails, changes or isn't ours.
#include <fstream>
#include <random>

#include "scenario/harness/flash.h"

namespace {

namespace fs = std::filesystem;

Finished serve_with(Words flags) {
  flags.insert(flags.begin(), {"serve", "--origin", "http://127.0.0.1:1", "--listen", "127.0.0.1:0",
                               "--admin", "127.0.0.1:0"});
  return run_ringcast(flags);
}

testing::AssertionResult is_refused(const Finished& finished, const std::string& why) {
  if (finished.status == 2 && finished.output.find(why) != std::string::npos)
    return testing::AssertionSuccess();
  return testing::AssertionFailure() << "status " << finished.status << ": " << finished.output;
}

TEST(FlashFaults, ADamagedSlotIsAMissAndNothingElseIs) {
  Origin origin;
  const FlashFile flash("32MiB");
  const Asset large = origin.put("/large", {.size = 4 * kMiB});
  const Asset small = origin.put("/small", {.size = 500, .seed = 2});
  const Asset bare = origin.put("/bare", {.size = 2 * kMiB, .seed = 3, .etag = false});
  {
    const Proxy proxy(origin, flash.flags());
    for (const std::string path : {"/large", "/small", "/bare"}) ASSERT_EQ(proxy.get(path).status, 200);
  }
  ASSERT_TRUE(flash.damage(large.bytes(kMiB + 9, kMiB + 99)));
  ASSERT_TRUE(flash.damage(small.bytes(400)));
  ASSERT_TRUE(flash.damage(bare.bytes(2 * kMiB - 50)));
  const Proxy proxy(origin, flash.flags());
  const std::size_t before = origin.body_bytes();
  EXPECT_TRUE(delivers(proxy.get("/large"), 200, large.bytes()));
  EXPECT_EQ(origin.body_bytes() - before, 512 * kKiB);
  const Message response = proxy.get("/small");
  EXPECT_TRUE(delivers(response, 200, small.bytes()));
  EXPECT_FALSE(response.is_hit());
  EXPECT_TRUE(delivers(proxy.get("/bare"), 200, bare.bytes()));
  EXPECT_EQ(proxy.metric(R"(flash_reads_total{result="damaged"})"), 3);
}

TEST(FlashFaults, ADeviceThatFailsIsTakenOutOfService) {
  Origin origin;
  const FlashFile flash;
  const Video video(origin, "film", 30, {.size = 500 * kKiB});
  video.play(Proxy(origin, flash.flags()));
  Proxy proxy(origin, flash.flags({"--ram", "31MiB", "--flash-write-budget", "1B/s"}));
  // With the budget spent, no write makes the file long again.
  Video(origin, "first", 1, {.size = 10, .seed = 2}).play(proxy);
  ASSERT_TRUE(eventually([&] { return proxy.metric("flash_written_bytes_total") > 0; }));
  fs::resize_file(flash.path(), 0);
  video.play(proxy);
  EXPECT_THAT(proxy.process().await_line("is out of service: "), HasSubstr("reading fails"));
  EXPECT_EQ(proxy.metric(R"(flash_devices{state="failed"})"), 1);
  EXPECT_EQ(proxy.metric("flash_capacity_bytes"), 0);
  EXPECT_EQ(video.play(proxy), 1);
}

TEST(FlashFaults, ADiskWithNoRoomForItDoesNotStopTheStart) {
  Origin origin;
  const FlashFile flash;
  Proxy proxy(origin, flash.flags(), {"prlimit", "--fsize=10000000"});
  EXPECT_THAT(proxy.process().await_line("is out of service: "), HasSubstr("File too large"));
  EXPECT_EQ(proxy.metric(R"(flash_devices{state="failed"})"), 1);
  const Video video(origin, "film", 60, {.size = 500 * kKiB});
  video.play(proxy);
  EXPECT_GT(video.play(proxy), 0);
}

TEST(FlashFaults, ALostOrCorruptIndexCostsOnlyHits) {
  const std::vector<std::function<void(const fs::path&)>> harms = {
      [](const fs::path& file) { fs::remove(file); },
      [](const fs::path& file) { fs::resize_file(file, fs::file_size(file) / 2); },
      [](const fs::path& file) { std::ofstream(file) << content(9, 0, 5000); },
      [](const fs::path& file) {
        if (file.extension() == ".log" || file.extension() == ".sst")
          std::fstream(file, std::ios::in | std::ios::out).seekp(100) << "damage";
      },
  };
  Origin origin;
  const FlashFile flash;
  const Video video(origin, "film", 10, {.size = 100 * kKiB});
  for (const auto& harm : harms) {
    video.play(Proxy(origin, flash.flags()));
    EXPECT_EQ(video.play(Proxy(origin, flash.flags())), 1);
    for (const fs::path& file : std::vector<fs::path>(fs::recursive_directory_iterator(flash.index()), {})) {
      if (!fs::is_directory(file)) harm(file);
    }
    const Proxy proxy(origin, flash.flags());
    EXPECT_EQ(video.play(proxy), 0);
    EXPECT_EQ(proxy.metric(R"(flash_devices{state="in_service"})"), 1);
  }
  fs::remove(flash.path());
  EXPECT_EQ(video.play(Proxy(origin, flash.flags())), 0);
  EXPECT_EQ(video.play(Proxy(origin, flash.flags())), 1);
}

TEST(FlashFaults, AnOldCopyOfTheIndexCannotUndoAPurge) {
  Origin origin;
  const FlashFile flash;
  const Scratch backup;
  const Video video(origin, "film", 600, {.size = 100});
  video.play(Proxy(origin, flash.flags()));
  fs::copy(flash.index(), backup / "index", fs::copy_options::recursive);
  EXPECT_EQ(Proxy(origin, flash.flags()).admin("/purge?prefix=true&url=http://video.test/", {}, "POST").body,
            "{\"purged\":600}\n");
  const Proxy proxy(origin, flash.flags({"--flash-index", backup / "index"}));
  EXPECT_EQ(proxy.metric("flash_index_resets_total"), 1);
  EXPECT_FALSE(proxy.get(video.target(7)).is_hit());
}

TEST(FlashFaults, AChangedSizeOrSlotSizeKeepsWhatStillFits) {
  Origin origin;
  const FlashFile flash("64MiB");
  const Video video(origin, "film", 40, {.size = kMiB});
  const Video small(origin, "small", 5, {.size = 1000, .seed = 2});
  {
    const Proxy proxy(origin, flash.flags());
    small.play(proxy);
    video.play(proxy);
  }
  EXPECT_EQ(video.play(Proxy(origin, flash.flags({"--flash-size", "128MiB"}))), 1);
  const double after_shrinking =
      video.play(Proxy(origin, flash.flags({"--flash-size", "24MiB", "--flash-write-budget", "1B/s"})));
  EXPECT_NEAR(after_shrinking, 0.55, 0.1);
  EXPECT_EQ(fs::file_size(flash.path()), 24 * kMiB);
  for (const std::string slot_size : {"64KiB", "16MiB"}) {
    const std::string yaml = one_site(origin) + "slot_size: " + slot_size;
    const Words flags = flash.flags({"--ram", "1GiB", "--flash-size", "128MiB"});
    video.play(Proxy(yaml, flags));
    EXPECT_EQ(video.play(Proxy(yaml, flags)), 1) << slot_size;
  }
}

TEST(FlashFaults, WhatIsNotOursIsLeftAlone) {
  const Origin origin;
  const FlashFile flash("8MiB");
  const std::string precious = std::string(3 * kMiB, '\0') + "a thesis";
  std::ofstream(flash.path()) << precious;
  EXPECT_TRUE(is_refused(serve_with(flash.flags()), "--flash-overwrite"));
  EXPECT_TRUE(read_file(flash.path()) == precious);
  EXPECT_FALSE(fs::exists(flash.index()));
  {
    const Proxy proxy(origin, flash.flags({"--flash-overwrite"}));
    EXPECT_TRUE(is_refused(serve_with(flash.flags({"--flash-overwrite"})), "another process has it open"));
    EXPECT_TRUE(
        is_refused(serve_with(FlashFile().flags({"--flash-index", flash.index()})), "another process"));
  }
  const Scratch home;
  home.write("000001.log", "a diary");
  EXPECT_TRUE(is_refused(serve_with(flash.flags({"--flash-index", home / ""})), "it holds something else"));

  std::fstream(flash.path(), std::ios::in | std::ios::out).seekp(16).put(2);
  EXPECT_TRUE(is_refused(serve_with(flash.flags()), "it has format 2, which is newer"));

  const FlashFile beside;
  fs::copy(home / "", beside.index());
  EXPECT_TRUE(is_refused(serve_with(beside.flags()), "it holds something else"));

  const FlashFile blank;
  std::ofstream(blank.path()) << std::string(2 * kMiB, '\0');
  EXPECT_GT(Proxy(origin, {"--flash", blank.path()}).metric("flash_capacity_bytes"), kMiB);
}

TEST(FlashFaults, WrongUsageIsNamed) {
  const Scratch scratch;
  const std::vector<std::pair<Words, std::string>> cases = {
      {{"--flash-size", "1GiB"}, "needs a path"},
      {{"--flash", scratch / "a"}, "no --flash-size"},
      {{"--flash", scratch / "a", "--flash-size", "4KiB"}, "outside the range"},
      {{"--flash", scratch / "", "--flash-size", "8MiB"}, "neither a file nor a block device"},
      {{"--flash", scratch / "no/a", "--flash-size", "8MiB"}, "No such file or directory"},
      {{"--flash", scratch / "a", "--flash", scratch / "a", "--flash-size", "8MiB"}, "given twice"},
      {{"--flash", scratch / "a", "--flash-size", "8MiB", "--flash-size", "8MiB"}, "2 sizes for 1 paths"},
      {{"--flash", scratch / "a", "--flash-write-budget", "3"}, "such as 3dwpd"},
  };
  for (const auto& [flags, why] : cases) EXPECT_TRUE(is_refused(serve_with(flags), why)) << why;
}

// RINGCAST_KILL_ROUNDS=200 makes the long run.
TEST(FlashFaults, KillsUnderLoadGiveNoWrongByteAndNoFailedStart) {
  const char* asked = std::getenv("RINGCAST_KILL_ROUNDS");
  const int rounds = asked != nullptr ? std::stoi(asked) : 8;
  constexpr std::size_t kObjects = 120;
  std::array<std::atomic<std::size_t>, kObjects> versions{};
  const auto asset_of = [](std::size_t number, std::size_t version) {
    return Asset{.size = number % 3 == 0 ? 50 * number : 9000 * number, .seed = number + kObjects * version};
  };
  Origin origin;
  origin.on("*", [&](Visit& visit) {
    const std::size_t number = std::stoul(visit.request.target.substr(1));
    visit.serve(asset_of(number, versions[number]));
  });
  const FlashFile flash("24MiB");
  const std::string yaml = one_site(origin) + "flash: {admission: all, write_budget: none}";
  std::array<std::atomic<std::size_t>, kObjects> purged_before{};
  double from_flash = 0;
  std::mt19937 random(1);  // NOLINT(cert-*): the same run every time.

  for (int round = 0; round < rounds && !HasFailure(); ++round) {
    Proxy proxy(yaml, flash.flags({"--ram", "8MiB"}));
    std::atomic<std::size_t> served = 0;
    const auto view = [&](std::size_t seed) {
      std::mt19937 choices(seed);
      try {
        for (;; ++served) {
          const std::size_t number = choices() % kObjects;
          const std::size_t oldest = purged_before[number];
          const Message response = proxy.get("/" + std::to_string(number));
          if (response.status != 200) return;
          const std::size_t version = std::stoul(response["ETag"].substr(2)) / kObjects;
          EXPECT_GE(version, oldest) << "a purged version of " << number;
          const Asset asset = asset_of(number, version);
          EXPECT_TRUE(same_bytes(response.body,
                                 asset.bytes(0, response.complete ? asset.size : response.body.size())));
        }
      } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): the proxy has been killed.
      }
    };
    std::vector<std::jthread> viewers(4);
    for (std::jthread& viewer : viewers) viewer = std::jthread(view, random());
    const std::size_t enough = 20 + random() % 200;
    EXPECT_TRUE(eventually([&] { return served >= enough; }));
    from_flash += proxy.metric(R"(sent_bytes_total{source="flash"})");
    for (int purge = 0; purge < 3; ++purge) {
      const std::size_t number = random() % kObjects;
      const std::size_t version = ++versions[number];
      EXPECT_EQ(proxy.admin("/purge?url=http://video.test/" + std::to_string(number), {}, "POST").status,
                200);
      purged_before[number] = version;
    }
    EXPECT_EQ(proxy.metric("flash_index_resets_total"), 0);
    proxy.kill();
  }
  EXPECT_GT(from_flash, rounds * kMiB);
}

}  // namespace
