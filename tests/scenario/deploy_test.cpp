// The files of deploy/, with the programs that they are for, and the examples in the manual.
#include <fcntl.h>
#include <gmock/gmock.h>
#include <netinet/in.h>
#include <sys/un.h>

#include <csignal>
#include <regex>

#include "scenario/harness/proxy.h"
#include "scenario/harness/siblings.h"
#include "scenario/harness/tools.h"

namespace {

Finished check(const std::string& yaml) {
  const Scratch scratch;
  return run_ringcast({"check", "--config", scratch.write("a.yaml", yaml)});
}

TEST(Deploy, ThePackageHasItsFilesAndItsUnitsAreSound) {
  const Scratch scratch;
  const Finished built = run_shell(scratch, "cpack -B . --config " RINGCAST_BUILD_DIR
                                            "/CPackConfig.cmake && dpkg-deb -R ringcast_*.deb root");
  ASSERT_EQ(built.status, 0) << built.output;
  EXPECT_THAT(read_file(scratch / "root/DEBIAN/control"), HasSubstr("librocksdb"));
  std::istringstream paths(
      read_file(scratch / "root/DEBIAN/conffiles") +
      "/usr/share/man/man1/ringcast.1.gz /usr/share/bash-completion/completions/ringcast");
  for (std::string path; paths >> path;) EXPECT_FALSE(read_file(scratch / ("root" + path)).empty()) << path;

  const std::string units = "root/usr/lib/systemd/system/ringcast";
  scratch.write(units + ".service", replaced(read_file(scratch / (units + ".service")), "=ringcast check",
                                             "=" + scratch / "root/usr/bin/ringcast check"));
  scratch.write(units + ".service", replaced(read_file(scratch / (units + ".service")), "=ringcast serve",
                                             "=" + scratch / "root/usr/bin/ringcast serve"));
  const Finished verified =
      run_shell(scratch, "systemd-analyze verify " + units + ".service " + units + ".socket");
  EXPECT_EQ(verified.status, 0) << verified.output;
  EXPECT_THAT(verified.output, Not(HasSubstr("ringcast.s")));
}

// The test plays systemd's part.
TEST(Deploy, APassedSocketRefusesNoConnectionThroughARestartAndReadinessIsTold) {
  Origin origin;
  const Asset asset = origin.put("/a", {100'000});
  const Scratch scratch;
  const ReservedPort port;
  ASSERT_EQ(listen(port.fd(), 64), 0);
  const Wire inheritable(fcntl(port.fd(), F_DUPFD, 10));
  const Wire manager(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  sockaddr_un address{AF_UNIX, {}};
  (scratch / "notify").copy(address.sun_path, sizeof address.sun_path - 1);
  ASSERT_EQ(bind(manager.fd(), reinterpret_cast<sockaddr*>(&address), sizeof address), 0);
  const auto next_notice = [&] {
    std::string notice(100, '\0');
    ssize_t size = -1;
    EXPECT_TRUE(eventually(
        [&] { return (size = recv(manager.fd(), notice.data(), notice.size(), MSG_DONTWAIT)) > 0; }));
    return notice.substr(0, std::max<ssize_t>(size, 0));
  };
  const Words launcher{"env",
                       "NOTIFY_SOCKET=" + scratch / "notify",
                       "bash",
                       "-c",
                       "LISTEN_PID=$$ LISTEN_FDS=1 exec \"$@\" 3<&" + std::to_string(inheritable.fd()),
                       "bash"};

  Words mismatched = launcher;
  mismatched.insert(mismatched.end(), {ringcast_binary(), "serve", "--origin", origin.url(), "--listen",
                                       "127.0.0.1:0", "--admin", "127.0.0.1:0"});
  EXPECT_THAT(run(mismatched).output, HasSubstr(port.address() + ", which no setting names"));

  for (int start = 0; start < 2; ++start) {
    std::vector<Wire> waiting;
    for (int i = 0; i < 8; ++i) waiting.emplace_back(Wire::connect(port.port())).request("/a");
    Proxy proxy(origin, {"--listen", port.address()}, launcher);
    EXPECT_EQ(next_notice(), "READY=1");
    for (Wire& wire : waiting) EXPECT_TRUE(delivers(wire.read_response(), 200, asset.bytes()));
    waiting.clear();
    proxy.process().signal(SIGTERM);
    EXPECT_EQ(next_notice(), "STOPPING=1");
    EXPECT_EQ(proxy.process().wait(), 0);
  }
}

TEST(Deploy, HaproxySpreadsViewersOverThreeShardsAndLeavesOneThatDrains) {
  Origin origin;
  const Asset asset = origin.put("*", {100'000});
  Nodes nodes(Words(3, "trusted: {proxy_protocol: 127.0.0.1}\n" + one_site(origin)), "shard");
  const Scratch scratch;
  const ReservedPort port;
  std::string config =
      replaced(read_file(kDeployFolder + "haproxy.cfg"), "bind :80", "bind " + port.address());
  for (std::size_t node = 0; node < 3; ++node) {
    config =
        replaced(config, "192.0.2.1" + std::to_string(node + 1) + ":8080 port 9180",
                 nodes[node].url().substr(7) + " port " + std::to_string(nodes[node].port_on("admin on ")));
  }
  const Process haproxy(
      {"/usr/sbin/haproxy", "-db", "-n", "100", "-f", scratch.write("haproxy.cfg", config)});
  ASSERT_TRUE(eventually([&] {
    return run({"curl", "-sf", "--noproxy", "*", "-I", port.address()}).status == 0;
  })) << haproxy.output();
  const auto watch = [&] {
    for (int i = 0; i < 30; ++i) {
      Wire wire = Wire::connect(port.port());
      wire.request("/film/" + std::to_string(i) + ".ts");
      EXPECT_TRUE(delivers(wire.read_response(), 200, asset.bytes()));
    }
  };
  watch();
  for (std::size_t node = 0; node < 3; ++node)
    EXPECT_GT(nodes[node].metric(R"(responses_total{class="2xx"})"), 1);
  nodes[1].process().signal(SIGTERM);
  nodes[1].process().await_line("draining");
  watch();
}

TEST(Deploy, TheWrkScriptsFollowZipfsLawThroughSegmentsAndRanges) {
  for (const std::string script : {"segments", "ranges"}) {
    Origin origin;
    origin.put("*", {2500, 1, {{"Cache-Control", "private"}}});
    const Words options = script == "ranges" ? Words{"/{title}/f.mp4", "size=2500", "range=1000"}
                                             : Words{"/{title}/{segment}.ts", "segments=3", "first=7"};
    Words command{"wrk",        "-t1",      "-c1",      "-d60s",
                  "--timeout",  "60s",      "-s",       kDeployFolder + "wrk/" + script + ".lua",
                  origin.url(), "--",       "titles=4", "skew=1",
                  "leave=0",    "viewers=5"};
    command.insert(command.end(), options.begin(), options.end());
    Process wrk(command);
    ASSERT_TRUE(eventually([&] { return origin.body_bytes() > 6'000'000; })) << wrk.output();
    wrk.signal(SIGINT);
    EXPECT_TRUE(wrk_succeeded({wrk.wait(), wrk.output()}));

    std::map<std::string, std::string> sessions;
    std::map<char, double> requests_by_title;
    for (const Message& request : origin.requests()) {
      ++requests_by_title[request.target[1]];
      sessions[request["CMCD-Session"]] += request.target.substr(3) + request["Range"] + " ";
    }
    EXPECT_EQ(requests_by_title.size(), 4);
    EXPECT_NEAR(requests_by_title['1'] / static_cast<double>(origin.count()), 0.48, 0.06);
    EXPECT_EQ(sessions["sid=\"1-20\""], script == "ranges"
                                            ? "f.mp4bytes=0-999 f.mp4bytes=1000-1999 f.mp4bytes=2000-2499 "
                                            : "7.ts 8.ts 9.ts ");
  }
}

TEST(Deploy, TheConfigurationsAreValidWithWhatIsCommentedOutToo) {
  const std::string packaged = read_file(kDeployFolder + "ringcast.yaml");
  EXPECT_THAT(check(packaged).output, HasSubstr("is valid"));
  const std::regex setting("\n( *)# (flash:|log:|- name|  +[-a-z][a-z_ ]*:)");
  const std::string rest = packaged.substr(packaged.find("\nlisten"));
  EXPECT_THAT(check(std::regex_replace(rest, setting, "\n$1$2")).output, HasSubstr("films: hosts"));

  const std::string manifests = read_file(kDeployFolder + "kubernetes.yaml");
  const std::size_t begin = manifests.find(": |\n") + 4;
  EXPECT_THAT(check(manifests.substr(begin, manifests.find("\n---", begin) - begin)).output,
              HasSubstr("is valid"));
}

// The files that an example names are made for it.
TEST(Deploy, EveryYamlExampleInTheManualIsValid) {
  const Scratch scratch;
  const std::string pem = read_file(Authority().issue("site", "DNS:films.example"));
  std::size_t examples = 0;
  for (const auto& entry : std::filesystem::directory_iterator(RINGCAST_SOURCE_DIR "/docs")) {
    const std::string page = entry.path().extension() == ".md" ? read_file(entry.path()) : "";
    for (std::size_t at = page.find("```yaml\n"); at != std::string::npos;
         at = page.find("```yaml\n", at + 1), ++examples) {
      std::string yaml = page.substr(at + 8, page.find("```", at + 8) - at - 8);
      yaml =
          std::regex_replace(yaml, std::regex("/etc/[^ ,}\n]*[.](pem|key|crt)"), scratch.write("pem", pem));
      yaml = std::regex_replace(
          yaml, std::regex("/etc/[^ ,}\n]*[.]jwks?(.json)?"),
          scratch.write("jwks", R"({"keys": [{"kty": "oct", "k": ")" + std::string(43, 'A') + "\"}]}"));
      yaml = std::regex_replace(yaml, std::regex("/etc/[^ ,}\n]*[.]aws"),
                                scratch.write("aws", "aws_access_key_id=a\naws_secret_access_key=b"));
      yaml = std::regex_replace(yaml, std::regex("/etc/[^ ,}\n]*"),
                                scratch.write("secret", std::string(40, 's')));
      if (yaml.find("sites:") == std::string::npos) yaml += "sites: [{origins: 'http://origin.example'}]\n";
      EXPECT_THAT(check(yaml).output, HasSubstr("is valid")) << entry.path() << "\n" << yaml;
    }
  }
  EXPECT_GE(examples, 10);
}

}  // namespace
