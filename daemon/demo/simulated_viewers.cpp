#include "daemon/demo/simulated_viewers.h"

#include "core/base/text.h"
#include "daemon/demo/simulated_titles.h"

namespace ringcast {
namespace {

constexpr double kChanceOfLeaving = 0.003;  // After each segment.
constexpr double kShareOfHighBitrate = 0.7;

}  // namespace

SimulatedViewers::SimulatedViewers(const net::Address& proxy, unsigned count)
    : upstream_(loop_, resolver_, count) {
  const std::string address = proxy.text();
  const std::string host = proxy.is_unspecified() ? "127.0.0.1" : address.substr(0, address.rfind(':'));
  proxy_.members.push_back({resolver_.add(host, proxy.port()), address});
  proxy_.allows = [](const net::Address&) { return true; };  // Which keeps the proxy's end out of the log.
  for (unsigned i = 0; i < count; ++i) net::spawn(watch());
  thread_.emplace(loop_, "demo-viewers");
}

net::Task<> SimulatedViewers::get(std::string target, std::uint64_t session) {
  const net::UpstreamRequest request{"GET", std::move(target), "",
                                     concat("CMCD-Session: sid=\"simulated-", session, "\"\r\n")};
  const net::Upstream::Result result = co_await upstream_.fetch(proxy_, request);
  std::vector<char> discarded(64 * 1024);
  for (bool is_open = result.connection != nullptr; is_open && !result.connection->body_done();) {
    const net::IoResult read = co_await result.connection->read_body(discarded, request.response_timeout);
    is_open = read.ok();
  }
}

// Its first title is joined part of the way through, as if the evening were already under way.
net::Task<> SimulatedViewers::watch() {
  bool is_running = co_await loop_.sleep(std::chrono::ceil<Duration>(kSimulatedSegment * random_.unit()));
  for (double joined = random_.unit(); is_running; joined = 0) {
    const double taste = random_.unit();
    const SimulatedTitle& title =
        kSimulatedTitles[static_cast<std::size_t>(taste * taste * kSimulatedTitles.size())];
    const std::size_t rendition = random_.chance(kShareOfHighBitrate) ? 1 : 0;
    const std::uint64_t session = ++sessions_;
    co_await get(title.master_target(), session);
    co_await get(title.playlist_target(rendition), session);
    for (auto number = static_cast<unsigned>(joined * title.segments); is_running && number < title.segments;
         ++number) {
      co_await get(title.segment_target(rendition, number), session);
      is_running = co_await loop_.sleep(kSimulatedSegment);
      if (random_.chance(kChanceOfLeaving)) break;
    }
  }
}

}  // namespace ringcast
