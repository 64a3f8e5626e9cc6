#include "daemon/admin/status.h"

#include "core/base/display.h"
#include "daemon/admin/busiest_titles.h"
#include "daemon/telemetry/process.h"
#include "daemon/telemetry/version.h"
#include "net/io/chore.h"

namespace ringcast {
namespace {

namespace json = boost::json;

// However many ask, looking for titles takes at most a twentieth of the time.
constexpr int kRestPerLook = 19;

template <const auto& Names>
json::object counts_by_label(const Snapshot& snapshot, LabelledCounter<Names> Counters::* member) {
  json::object counts;
  for (std::size_t label = 0; label < Names.size(); ++label)
    counts[Names[label]] =
        snapshot.sum([&](const Counters& each) -> auto& { return (each.*member).counters[label]; });
  return counts;
}

json::value flash_status(const storage::FlashStore::Usage& flash) {
  if (flash.drives.empty()) return nullptr;
  return json::object{{"capacity_bytes", flash.log.capacity},
                      {"used_bytes", flash.log.bytes},
                      {"failed_devices", flash.failed_devices},
                      {"loading_devices", flash.loading_devices},
                      {"write_budget_ratio", flash.write_budget_left}};
}

json::array siblings_status(const std::vector<SiblingSnapshot>& siblings) {
  json::array all;
  for (const SiblingSnapshot& each : siblings) {
    all.push_back(json::object{{"address", each.address},
                               {"up", each.is_up != 0},
                               {"received_bytes", each.received_bytes},
                               {"sent_bytes", each.sent_bytes}});
  }
  return all;
}

}  // namespace

net::Task<> StatusReport::refresh_titles() {
  const Instant start = net::now();
  if (start < titles_due_) co_return;
  titles_due_ = net::kNever;
  const std::function<json::array()> look = [&cache = worker_.cache, &locator = worker_.locator] {
    return busiest_titles(cache, locator);
  };
  auto titles = co_await net::do_chore(worker_.loop, chores_, look);
  if (titles) titles_ = std::move(*titles);
  titles_due_ =
      net::now() + std::min<Instant::duration>((net::now() - start) * kRestPerLook, std::chrono::minutes(1));
}

net::Task<json::object> StatusReport::make(Snapshot snapshot) {
  const double uptime =
      to_seconds(std::chrono::system_clock::now().time_since_epoch()) - start_time_seconds();
  co_await refresh_titles();
  const config::Config& config = worker_.generation->config;
  const storage::RamStore::Usage& ram = snapshot.ram;
  const auto sent = static_cast<double>(snapshot.sent_bytes());
  json::object status;
  status["version"] = version();
  status["name"] = config.name;
  status["notice"] = config.notice;
  status["policy"] = config.policy;
  status["uptime_seconds"] = uptime;
  status["transit_saved_ratio"] =
      sent == 0 ? json::value() : 1 - static_cast<double>(snapshot.origin_bytes()) / sent;
  status["sent_bytes"] = counts_by_label(snapshot, &Counters::sent_bytes);
  status["origin_bytes"] = snapshot.origin_bytes();
  status["requests"] = counts_by_label(snapshot, &Counters::requests);
  status["viewers"] = ram.viewers;
  status["connections"] = snapshot.client_connections;
  status["objects"] = snapshot.objects;
  status["ram"] =
      json::object{{"capacity_bytes", ram.capacity},
                   {"used_bytes", ram.kept_bytes + ram.pinned_bytes + ram.metadata_bytes + ram.ring_bytes}};
  status["flash"] = flash_status(snapshot.flash);
  status["peer_mode"] = config.peers.is_shard ? "shard" : "mesh";
  status["siblings"] = siblings_status(snapshot.siblings);
  status["reload_failing"] = !snapshot.reloads.error.empty();
  status["needs_restart"] =
      json::array(snapshot.reloads.needs_restart.begin(), snapshot.reloads.needs_restart.end());
  status["titles"] = titles_;
  co_return status;
}

}  // namespace ringcast
