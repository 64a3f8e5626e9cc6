// `ringcast workload` and `ringcast simulate`.
#include "scenario/harness/proxy.h"
#include "scenario/harness/siblings.h"
#include "scenario/harness/tools.h"

namespace {

const std::string kHeader = "time,client,url,offset,length,size\n";

class Simulate : public testing::Test {
 protected:
  [[nodiscard]] Finished shell(const std::string& line) const { return run_shell(scratch_, line); }

  Scratch scratch_;
  // Three objects of 1 MB, each asked for twice, a round apart.
  std::string trace_ = scratch_.write("t.csv", kHeader +
                                                   "0,a,/x,0,1000000,1000000\n1,a,/y,0,1000000,1000000\n"
                                                   "2,a,/z,0,1000000,1000000\n3,b,/x,0,1000000,1000000\n"
                                                   "4,b,/y,0,1000000,1000000\n5,b,/z,0,1000000,1000000\n");
};

TEST_F(Simulate, OnePolicyAndSizeIsOneJsonObject) {
  EXPECT_EQ(shell("ringcast simulate --trace t.csv --ram 1GB --json | jq -c '[.policy, .ram_bytes, "
                  ".byte_hit_ratio, .requests, .origin_bytes]'")
                .output,
            "[\"ring\",1000000000,0.5,6,3000000]\n");
}

TEST_F(Simulate, ReadsARealNginxLogByItsFormatAndCompressedWithZstd) {
  const std::string format =
      R"($msec|$host|$remote_addr|$http_user_agent|$request|$status|$body_bytes_sent|$sent_http_content_range)";
  const Scratch root;
  root.write("film.mp4", std::string(3'000'000, 'x'));
  const ReservedPort port;
  auto nginx = start_nginx(root, "listen " + port.address() + "; access_log " + scratch_ / "log" + " own;",
                           "log_format own '" + format + "';");
  for (const std::string host : {"a.test", "b.test", "a.test", "b.test"})
    EXPECT_EQ(run({"curl", "-sfo/dev/null", "--noproxy", "*", "-r", "2000000-2009999", "-HHost:" + host,
                   port.address() + "/film.mp4"})
                  .status,
              0);
  ASSERT_TRUE(eventually([&] { return std::ranges::count(read_file(scratch_ / "log"), '\n') == 4; }));
  EXPECT_EQ(shell("zstd -q log && ringcast simulate --trace log.zst --ram 1GB --json --log-format '" +
                  format + "' | jq -c '[.transit_saved_ratio, .origin_bytes]'")
                .output,
            "[0.5,20000]\n");
  EXPECT_THAT(shell("ringcast simulate --trace log --ram 1GB").output, HasSubstr("give --log-format"));
}

TEST_F(Simulate, ListsGiveARowForEachPolicyAndSize) {
  EXPECT_EQ(
      shell("ringcast simulate --trace t.csv --ram 1GB,2.5MB --ram 1GB --policy LRU --csv | cut -d, -f1-3")
          .output,
      "policy,ram_bytes,byte_hit_ratio\nlru,2500000,0.000000\nlru,1000000000,0.500000\n");
  EXPECT_EQ(shell("ringcast simulate --trace t.csv --ram 1GB --policy lru,all --json | jq length").output,
            "11\n");
}

TEST_F(Simulate, WithoutSizesItSaysHowMuchRamIsNeeded) {
  const Finished finished = shell("ringcast simulate --trace t.csv --policy lru --target 50% --svg p.svg");
  EXPECT_THAT(finished.output, HasSubstr("the trace asks for 3MB of distinct bytes"));
  EXPECT_THAT(finished.output, HasSubstr("lru first reaches 50% of bytes at 5MB (50.0%)"));
  EXPECT_THAT(read_file(scratch_ / "p.svg"), HasSubstr("t.csv: 6 requests"));
}

TEST_F(Simulate, AWorkloadCanBePipedInGzippedAndProgressStaysOffTheOutput) {
  EXPECT_EQ(shell("ringcast workload steady --titles 1 --viewers 4 --segments 10 | gzip >w.gz && cat w.gz "
                  "w.gz | ringcast simulate --trace - --ram 1GB --policy lru --json --progress 2>err | jq -c "
                  "'[.requests, .byte_hit_ratio]'")
                .output,
            "[80,0.875]\n");
  EXPECT_THAT(read_file(scratch_ / "err"), HasSubstr("reading"));
}

TEST_F(Simulate, ABudgetRefusesViewers) {
  EXPECT_EQ(shell("ringcast simulate --trace t.csv --ram 1GB --max-viewers 1 --json | jq -c '[.viewers, "
                  ".refused_viewers, .blocking_rate]'")
                .output,
            "[2,1,0.5]\n");
}

TEST_F(Simulate, ABadRowStopsItUnlessSkipped) {
  std::string rows = kHeader;
  for (int i = 0; i < 8; ++i) rows += "9,c,/x,0,lots,1\n";
  scratch_.write("bad.csv", rows);
  const std::string command = "ringcast simulate --trace t.csv --trace bad.csv --ram 1GB --json";
  const Finished stopped = shell(command);
  EXPECT_EQ(stopped.status, 2);
  EXPECT_THAT(stopped.output, testing::StartsWith("bad.csv:2: length: 'lots' is not a whole number ("));
  EXPECT_THAT(shell(command + " --skip-bad-rows | jq .requests").output,
              testing::EndsWith("bad.csv:6: length: 'lots' is not a whole number\nskipped 8 bad rows\n6\n"));
}

TEST_F(Simulate, AProxysOwnLogGivesTheBytesThatItFetched) {
  Origin origin;
  origin.put("*", {5000});
  const Proxy proxy(origin, {"--access-log", scratch_ / "access.log", "--threads", "1"});
  proxy.get("/a?CMCD=sid%3D%22one%22");
  proxy.get("/a?CMCD=sid%3D%22two%22");
  proxy.get_range("/a", "1000-1999");
  proxy.get("/b");
  std::ignore = proxy.raw("nonsense\r\n\r\n");
  ASSERT_TRUE(eventually([&] { return std::ranges::count(read_file(scratch_ / "access.log"), '\n') == 5; }));
  EXPECT_EQ(shell("ringcast simulate --trace access.log --ram 1GB --json | jq -c '[.requests, .sent_bytes, "
                  ".origin_bytes, .byte_hit_ratio]'")
                .output,
            "ignored 1 line: only a GET with status 200 or 206 and a body counts\n[4,16000,10000,0.375]\n");
}

TEST_F(Simulate, WrongUsageExitsWith2AndNamesTheCause) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"workload stedy", "did you mean 'steady'"},
      {"workload steady --repeat-share 0.5", "--repeat-share: the workload steady does not use it"},
      {"workload steady --titles 0", "--titles: '0' is outside the range"},
      {"workload steady --skew nan", "--skew: 'nan' is not a number"},
      {"simulate --ram 1GB", "--trace is required"},
      {"simulate --trace none.csv", "none.csv: cannot be read: No such file"},
      {"simulate --trace /dev/null", "no requests to replay"},
      {"simulate --trace /dev/zero", "/dev/zero:1: the line is longer than"},
      {"simulate --trace t.csv --policy ring,lur", "did you mean"},
      {"simulate --trace t.csv --ram 4,5GB", "each size needs a unit"},
      {"simulate --trace t.csv --target 60", "--target: '60' is not a ratio"},
      {"simulate --trace t.csv --max-egress 10GB", "--max-egress: '10GB' is not a rate"},
      {"simulate --trace t.csv --views t.csv", "t.csv: there is no header; expected path,views"},
      {"simulate --trace t.csv --svg none/p.svg", "none/p.svg: cannot be written"},
      {"simulate --trace t.csv --json --csv", "excludes"}};
  for (const auto& [arguments, cause] : cases) {
    const Finished finished = shell("ringcast " + arguments);
    EXPECT_EQ(finished.status, 2) << arguments;
    EXPECT_THAT(finished.output, HasSubstr(cause));
  }
}

TEST_F(Simulate, AFullDiskIsAFailure) {
  const Finished finished = shell("ringcast workload clips >/dev/full");
  EXPECT_EQ(finished.status, 1);
  EXPECT_THAT(finished.output, HasSubstr("No space left"));
}

}  // namespace
