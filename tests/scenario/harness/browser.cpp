#include "scenario/harness/browser.h"

#include <unistd.h>

#include <csignal>

#include "scenario/harness/tools.h"

PlayerPage::PlayerPage(const std::string& script) {
  server_.on("/", [script](Visit& visit) {
    visit.reply(200, {{"Content-Type", "text/html"}},
                "<body><script src=node_modules/hls.js/dist/hls.min.js></script><script "
                "src=node_modules/dashjs/dist/modern/umd/dash.all.min.js></script><script type=module "
                "src=" +
                    script + "></script>");
  });
  server_.on("*", [](Visit& visit) {
    visit.reply(200, {{"Content-Type", "text/javascript; charset=utf-8"}},
                read_file(kNodeFolder + visit.request.target));
  });
}

std::string PlayerPage::open(const std::string& query) {
  const Scratch scratch;
  Words command{"chromium",
                "--headless",
                "--disable-gpu",
                "--disable-quic",
                "--no-first-run",
                "--no-proxy-server",
                "--disable-background-networking",
                "--disable-component-update",
                "--disable-sync",
                "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
                "--ignore-certificate-errors",
                "--remote-debugging-port=0",
                "--autoplay-policy=no-user-gesture-required",
                "--user-data-dir=" + scratch / "profile",
                url() + "/?" + query};
  if (geteuid() == 0) command.emplace_back("--no-sandbox");
  Process chromium(command);
  std::string outcome;
  const auto has_outcome = [&] {
    for (const Message& request : server_.requests()) outcome += request.body;
    return !outcome.empty();
  };
  for (int half_minutes = 0; half_minutes < 4; ++half_minutes) {
    if (eventually(has_outcome)) break;
  }
  EXPECT_NE(outcome, "") << chromium.output();
  chromium.signal(SIGTERM);
  chromium.wait();
  return outcome;
}
