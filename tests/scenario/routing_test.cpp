// deploy/powerdns, run by PowerDNS before real nodes.
#include <chrono>
#include <csignal>
#include <iostream>

#include "scenario/harness/proxy.h"
#include "scenario/harness/tools.h"

namespace {

TEST(Routing, PowerDnsNamesTheNearestSiteWithRoomAndOtherwiseTheFallback) {
  Origin origin;
  origin.put("/1.ts", {.size = 10});
  const std::string small = one_site(origin) + "\nadmission: {viewers: 1}";
  const Proxy north(small);
  Proxy north_too(small);
  Proxy south(origin);

  const Scratch folder;
  const auto deployed = [](const std::string& name) { return read_file(kDeployFolder + "powerdns/" + name); };
  for (const std::string name : {"pdns.conf", "named.conf", "cdn.zone"})
    folder.write(name, replaced(deployed(name), "/etc/powerdns/", folder / ""));
  std::string routes = replaced(deployed("route.lua"), "10.0.1.11:9180", north.admin_address());
  routes = replaced(routes, "10.0.1.12:9180", north_too.admin_address());
  folder.write("route.lua", replaced(routes, "10.0.2.11:9180", south.admin_address()));
  // The origin has this port on another address, so no other test does.
  const std::string port = std::to_string(origin.port());
  Process server({"/usr/sbin/pdns_server", "--config-dir=" + folder / "", "--socket-dir=" + folder / "",
                  "--local-address=127.0.0.153", "--local-port=" + port});
  server.await_line("ready to distribute questions");

  const auto comes_to_name = [&](const std::string& subnet, const std::string& name) {
    const auto began = std::chrono::steady_clock::now();
    std::string answer;
    const bool does = eventually([&] {
      answer =
          run({"dig", "@127.0.0.153", "-p", port, "+short", "+subnet=" + subnet, "studio.cdn.isp.example"})
              .output;
      return answer.starts_with(name);
    });
    std::cout << subnet << " gets " << name << " after "
              << std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count() << " s\n";
    return does ? testing::AssertionSuccess() : testing::AssertionFailure() << answer << server.output();
  };
  EXPECT_TRUE(comes_to_name("100.64.7.0/24", "north.cdn.isp.example.\n192.0.2.10"));
  EXPECT_TRUE(comes_to_name("2001:db8:200::/56", "south"));
  EXPECT_TRUE(comes_to_name("203.0.113.0/24", "fallback.studio.example."));

  north_too.kill();
  EXPECT_EQ(north.get("/1.ts").status, 200);
  EXPECT_TRUE(delivers(north.admin("/capacity"), 503, "full\n"));
  EXPECT_EQ(north.admin("/readyz").status, 200);
  EXPECT_TRUE(comes_to_name("100.64.7.0/24", "south"));

  south.process().signal(SIGSTOP);
  EXPECT_TRUE(comes_to_name("100.64.7.0/24", "fallback.studio.example."));
  south.process().signal(SIGCONT);
  EXPECT_TRUE(comes_to_name("100.64.7.0/24", "south"));
  south.kill();
  EXPECT_TRUE(comes_to_name("100.65.0.0/24", "fallback.studio.example."));
}

}  // namespace
