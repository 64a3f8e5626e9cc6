// The status page in Chromium, and the dashboard and rules in Prometheus.
#include <gmock/gmock.h>

#include <csignal>
#include <regex>

#include "scenario/harness/flash.h"
#include "scenario/harness/proxy.h"
#include "scenario/harness/siblings.h"
#include "scenario/harness/tools.h"

namespace {

std::string page_as_shown(const std::string& url) {
  return output_of("node " + kNodeFolder + "status_page.mjs " + url);
}

TEST(StatusPage, ShowsViewersAndLinkRunsAndATitleNamedWithHtmlStaysText) {
  const std::string folder = "/%3Cimg%3E%3Cscript%3Ealert(1)%FF;id=secret/hmac=secret/";
  Origin origin;
  origin.put("*", {20'000});
  origin.on(folder + "a.m3u8", [](Visit& visit) {
    std::string playlist = "#EXTM3U\n#EXT-X-TARGETDURATION:2\n";
    for (int i = 0; i < 10; ++i) playlist += "#EXTINF:2,\n" + std::to_string(i) + ".ts\n";
    visit.reply(200, {{"Cache-Control", "max-age=60"}}, playlist + "#EXT-X-ENDLIST\n");
  });
  const Proxy proxy(one_site(origin, "read_ahead: false"));
  proxy.get(folder + "a.m3u8?token=secret");
  for (const auto& [session, segment] : {std::pair("a", "2"), {"b", "4"}, {"c", "3"}, {"d", "8"}})
    proxy.get(folder + segment + ".ts", {{"CMCD-Session", std::string("sid=\"") + session + "\""}});
  ASSERT_TRUE(proxy.reaches("viewers", 4));
  EXPECT_EQ(
      jq(proxy.admin("/status").body,
         ".titles[].timelines[] | [.lanes[].tiers, [.viewers[].column], [.link_runs[] | [.first, .last]]]"),
      R"(["..rrr...r.",[2,3,4,8],[[2,3],[3,4]]])");

  const std::string shown = page_as_shown("http://" + proxy.admin_address() + "/");
  EXPECT_EQ(jq(shown, "[.problems, .foreignElements, .viewers, .linkRuns, .runsInRam, .saved]"),
            R"([[],0,4,2,2,"0.0%"])");
  EXPECT_EQ(jq(shown, ".titles[]"), "video.test/<img><script>alert(1)?/*/a.m3u8");
}

TEST(StatusPage, TheDemoHasViewersThatItSaysAreSimulated) {
  Process demo({ringcast_binary(), "demo"});
  const std::string line = demo.await_line("The status page is at ");
  const std::string url = line.substr(0, line.find(' '));
  demo.await_line("simulated viewers");
  EXPECT_EQ(jq(page_as_shown(url), "[.problems, .viewers > 0]"), "[[],true]");
  const auto status = [&] { return run_ringcast({"status", "--json", "--admin", url}).output; };
  EXPECT_THAT(jq(status(), ".notice"), HasSubstr("36 simulated viewers"));
  EXPECT_TRUE(eventually(
      [&] { return jq(status(), R"([.titles[].timelines[].lanes[].tiers] | add | test("f"))") == "true"; }));
  demo.signal(SIGINT);
  EXPECT_EQ(demo.wait(), 0) << demo.output();
}

// The real server, with the files of deploy/ but for their addresses and intervals.
class Prometheus {
 public:
  explicit Prometheus(const std::string& targets) {
    const std::string config =
        replaced(read_file(kDeployFolder + "prometheus/prometheus.yaml"), "15s", "500ms");
    scratch_.write("rules.yaml", read_file(kDeployFolder + "prometheus/rules.yaml"));
    process_.emplace(Words{
        "prometheus", "--web.listen-address=" + port_.address(), "--storage.tsdb.path=" + scratch_ / "data",
        "--config.file=" + scratch_.write("config.yaml", replaced(config, "127.0.0.1:9180", targets))});
    process_->await_line("Server is ready");
  }

  [[nodiscard]] std::string ask(const std::string& route, const std::string& query = "") const {
    return run({"curl", "-sSG", "--noproxy", "*", "--data-urlencode", "query=" + query,
                "http://" + port_.address() + "/api/v1/" + route})
        .output;
  }
  // Empty if it has no series, or one that isn't a number.
  [[nodiscard]] std::string value_of(const std::string& query) const {
    return jq(ask("query", query),
              R"jq([.data.result[]?.value[1]] | if any(test("NaN|Inf")) then "" else first // "" end)jq");
  }

 private:
  Scratch scratch_;
  ReservedPort port_;
  std::optional<Process> process_;
};

TEST(Monitoring, EveryQueryOfTheDashboardAndTheRulesHasDataAndTheBytesAddUp) {
  Origin origin;
  origin.put("*", {300'000});
  origin.put("/private", {70'000, 2, {{"Cache-Control", "private"}}});
  const FlashFile flash;
  Nodes nodes(
      {"ram: 8MiB\nflash: {size: 64MiB, paths: " + flash.path() + "}\n" + one_site(origin), one_site(origin)},
      "mesh");
  const Prometheus prometheus(nodes[0].admin_address() + "\", \"" + nodes[1].admin_address());
  std::size_t received = 0;
  std::size_t turn = 0;
  const auto load = [&] {
    for (const std::size_t end = turn + 20; turn < end; ++turn) {
      const Proxy& node = nodes[turn % 2];
      const std::string target = "/film/" + std::to_string(turn % 75) + ".ts";
      received += node.get(target).body.size() + node.get_range(target, "5-999").body.size() +
                  node.get("/private").body.size();
    }
  };

  // An alert's query is its expression without the threshold.
  const std::string dashboard =
      jq(read_file(kDeployFolder + "grafana.json"), R"(.panels[].targets[]?.expr + "\n")");
  const std::string rules = jq(
      prometheus.ask("rules"),
      R"(.data.groups[].rules[] | (if .type == "alerting" then .query | sub(" (>|<|==) [0-9.]+$"; "") else .name end) + "\n")");
  const std::string filled_in = replaced(replaced(dashboard, "$instance", ".*"), "$__rate_interval", "1m");
  std::istringstream queries(replaced(filled_in, "$__range:5m", "1m:1s") + rules);
  std::size_t count = 0;
  for (std::string query; std::getline(queries, query); ++count) {
    ASSERT_TRUE(eventually([&] {
      if (!prometheus.value_of(query).empty()) return true;
      load();
      return false;
    })) << query;
  }
  EXPECT_GE(count, 45);

  const auto comes_to = [&](const std::string& query, std::size_t bytes) {
    return eventually([&] { return prometheus.value_of(query) == std::to_string(bytes); });
  };
  EXPECT_TRUE(comes_to("sum(ringcast_sent_bytes_total)", received));
  EXPECT_TRUE(comes_to("sum(ringcast_fills_active)", 0));
  EXPECT_TRUE(comes_to("sum(ringcast_origin_bytes_total)", origin.body_bytes()));

  const Scratch scratch;
  const std::string metrics = nodes[0].admin("/metrics").body;
  scratch.write("metrics", metrics);
  const Finished checked = run_shell(scratch, "promtool check metrics <metrics");
  EXPECT_EQ(checked.status, 0) << checked.output;
  for (const std::string word : {"film", "video.test"}) EXPECT_THAT(metrics, Not(HasSubstr(word)));
}

TEST(Monitoring, TheRulesPassTheirOwnTests) {
  EXPECT_THAT(output_of("promtool test rules " + kDeployFolder + "prometheus/rules_test.yaml"),
              HasSubstr("SUCCESS"));
}

}  // namespace
