#include <fmt/format.h>

#include <iostream>

#include "daemon/app/daemon.h"
#include "daemon/commands/commands.h"
#include "daemon/commands/signals.h"
#include "daemon/demo/file_origin.h"
#include "daemon/demo/scratch_folder.h"
#include "daemon/demo/simulated_viewers.h"

namespace ringcast {
namespace {

constexpr std::string_view kPage = R"(<!doctype html>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>Ringcast demo</title>
<body style="font: 16px system-ui; max-width: 640px; margin: 3em auto">
<h1>Ringcast demo</h1>
<video controls autoplay muted style="width: 100%"></video>
<p>This clip comes through the cache. Reload the page, and watch the hit ratio in the terminal.
<script>
  // Players add CMCD, which differs each time: the browser's own cache misses, and Ringcast's doesn't.
  document.querySelector("video").src = "/clip.mp4?CMCD=" + encodeURIComponent(`sid="${Date.now()}"`);
</script>
)";

class Reporter {
 public:
  explicit Reporter(std::string notice) : notice_(std::move(notice)) {}

  void operator()(const Daemon& daemon) {
    if (!std::exchange(greeted_, true)) greet(daemon);
    const Snapshot snapshot = daemon.snapshot();
    const std::uint64_t sent = snapshot.sent_bytes();
    const std::uint64_t saved = sent - std::min(sent, snapshot.origin_bytes());
    if (net::now() < next_report_ || std::exchange(reported_bytes_, sent) == sent) return;
    next_report_ = net::now() + std::chrono::milliseconds(notice_.empty() ? 500 : 3000);
    std::cout << fmt::format("hit ratio {:5.1f}%: {:.1f} MB sent, {:.1f} MB of it from the cache\n",
                             100.0 * static_cast<double>(saved) / static_cast<double>(sent),
                             static_cast<double>(sent) / 1e6, static_cast<double>(saved) / 1e6)
              << std::flush;
  }

 private:
  void greet(const Daemon& daemon) const {
    std::cout << fmt::format(
                     "Ringcast is caching a 30-second clip. Play it twice:\n\n"
                     "  in a browser  http://{0}/\n"
                     "  HLS           http://{0}/clip.m3u8\n"
                     "  DASH          http://{0}/clip.mpd\n"
                     "  MP4           http://{0}/clip.mp4\n"
                     "  no screen     ffmpeg -i http://{0}/clip.m3u8 -f null -\n\n"
                     "The status page is at http://{1}/ and metrics are at http://{1}/metrics\n"
                     "{2}Ctrl-C stops.\n\n",
                     daemon.addresses().front().text(), daemon.admin_address().text(),
                     notice_.empty() ? "" : notice_ + " `--viewers 0` leaves them out.\n")
              << std::flush;
  }

  std::string notice_;
  bool greeted_ = false;
  std::uint64_t reported_bytes_ = 0;
  Instant next_report_;
};

}  // namespace

void demo(config::Sources sources, unsigned viewers) {
  const ScratchFolder folder;
  // The simulated titles don't fit in RAM, so that the page has choices to show.
  if (viewers > 0 && !sources.flags.contains("--flash"))
    sources.flags.insert({{"--flash", {folder.path() + "/flash"}}, {"--flash-size", {"192MiB"}}});
  if (viewers > 0)
    sources.notice = concat(viewers, " simulated viewers are watching made-up titles under /simulated/.");
  // Free ports, so that the demo starts whatever else is running.
  sources.flags.insert({{"--listen", {"127.0.0.1:0"}},
                        {"--admin", {"127.0.0.1:0"}},
                        {"--ram", {viewers > 0 ? "32MiB" : "256MiB"}},
                        {"--log-level", {"warn"}}});
  sources.origins = {"http://127.0.0.1"};
  load_or_throw(sources);  // A wrong flag is reported before the wait for ffmpeg.

  std::cout << "Making a clip with ffmpeg...\n" << std::flush;
  Files files = make_clip();
  files["/"] = kPage;
  block_signals();
  const FileOrigin origin(std::move(files));
  sources.origins = {origin.url()};
  Reporter report(sources.notice);
  std::optional<SimulatedViewers> audience;
  serve(sources, [&](const Daemon& daemon) {
    if (!audience && viewers > 0) audience.emplace(daemon.addresses().front(), viewers);
    report(daemon);
  });
}

}  // namespace ringcast
