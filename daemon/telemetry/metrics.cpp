#include "daemon/telemetry/metrics.h"

#include <prometheus/metric_family.h>
#include <prometheus/text_serializer.h>

#include <functional>
#include <limits>

#include "core/base/display.h"
#include "core/base/text.h"
#include "daemon/telemetry/process.h"

namespace ringcast {
namespace {

using prometheus::ClientMetric;
using prometheus::MetricType;
using Usage = storage::RamStore::Usage;

struct Series {
  MetricType type;
  std::string_view label;
  std::span<const std::string_view> label_values;
  // For the label value with this index.
  std::function<ClientMetric(const Snapshot&, std::size_t)> read;
  // For a label with no fixed values: those that it has now, and what they are.
  std::function<std::vector<std::string>(const Snapshot&)> present_values{};
  std::string_view meaning{};
};

struct Metric {
  std::string_view name;
  Series series;
  std::string_view help;
};

ClientMetric sample(auto value) {
  ClientMetric metric;
  metric.counter.value = metric.gauge.value = static_cast<double>(value);
  return metric;
}

template <typename Read>
Series single(MetricType type, Read read) {
  return {type, {}, {}, [read](const Snapshot& snapshot, std::size_t) {
            return sample(std::invoke(read, snapshot));
          }};
}

Series ram(MetricType type, std::uint64_t Usage::* member) {
  return single(type, [member](const Snapshot& snapshot) { return snapshot.ram.*member; });
}

Series counter(Counter Counters::* member) {
  return single(MetricType::Counter,
                [member](const Snapshot& snapshot) { return snapshot.sum(std::mem_fn(member)); });
}

template <const auto& Names>
std::uint64_t sum_of(const Snapshot& snapshot, LabelledCounter<Names> Counters::* member, std::size_t label) {
  return snapshot.sum([&](const Counters& each) -> auto& { return (each.*member).counters[label]; });
}

template <const auto& Names>
Series counter(std::string_view label, LabelledCounter<Names> Counters::* member) {
  return {MetricType::Counter, label, Names, [member](const Snapshot& snapshot, std::size_t index) {
            return sample(sum_of(snapshot, member, index));
          }};
}

ClientMetric first_byte(const Snapshot& snapshot, std::size_t /*label*/) {
  constexpr auto& kBounds = LatencyHistogram::kBoundsSeconds;
  ClientMetric metric;
  auto& histogram = metric.histogram;
  for (std::size_t i = 0; i <= kBounds.size(); ++i) {
    histogram.sample_count +=
        snapshot.sum([i](const Counters& each) -> auto& { return each.first_byte.buckets[i]; });
    const double bound = i < kBounds.size() ? kBounds[i] : std::numeric_limits<double>::infinity();
    histogram.bucket.push_back({histogram.sample_count, bound});
  }
  const auto nanoseconds =
      snapshot.sum([](const Counters& each) -> auto& { return each.first_byte.nanoseconds; });
  histogram.sample_sum = to_seconds(std::chrono::nanoseconds(nanoseconds));
  return metric;
}

std::uint64_t active_fills(const Snapshot& snapshot) {
  std::uint64_t ended = 0;
  for (std::size_t end = 0; end < kFillEndNames.size(); ++end)
    ended += sum_of(snapshot, &Counters::fills, end);
  const std::uint64_t begun = snapshot.sum(std::mem_fn(&Counters::fills_begun));
  return begun - std::min(begun, ended);
}

// Ends are read first, so that none is counted without its beginning.
auto under_way(Counter Counters::* begins, Counter Counters::* ends) {
  return [=](const Snapshot& snapshot) {
    const std::uint64_t ended = snapshot.sum(std::mem_fn(ends));
    const std::uint64_t begun = snapshot.sum(std::mem_fn(begins));
    return begun - std::min(begun, ended);
  };
}

ClientMetric blocking_ratio(const Snapshot& snapshot, std::size_t /*label*/) {
  ClientMetric metric = sample(snapshot.refused_viewers);
  metric.gauge.value /=
      static_cast<double>(std::max<std::uint64_t>(1, snapshot.refused_viewers + snapshot.admitted_viewers));
  return metric;
}

Series ram_use() {
  static constexpr auto kUses = std::to_array<std::string_view>({"slots", "pinned", "metadata", "rings"});
  return {MetricType::Gauge, "use", kUses, [](const Snapshot& snapshot, std::size_t index) {
            const Usage& usage = snapshot.ram;
            return sample(std::array{usage.kept_bytes, usage.pinned_bytes, usage.metadata_bytes,
                                     usage.ring_bytes}[index]);
          }};
}

using Flash = storage::FlashStore::Usage;
using Drive = storage::FlashStore::DriveUsage;

// `path` leads to a member, through others if need be.
template <typename... Members>
Series on_flash(MetricType type, Members... path) {
  return single(type, [path...](const Snapshot& snapshot) { return (snapshot.flash.*....*path); });
}

Series flash_devices() {
  static constexpr auto kStates = std::to_array<std::string_view>({"in_service", "failed", "loading"});
  return {MetricType::Gauge, "state", kStates, [](const Snapshot& snapshot, std::size_t index) {
            return sample(std::array{snapshot.flash.devices, snapshot.flash.failed_devices,
                                     snapshot.flash.loading_devices}[index]);
          }};
}

Series flash_skipped() {
  static constexpr auto kReasons = std::to_array<std::string_view>({"declined", "overrun"});
  return {MetricType::Counter, "reason", kReasons, [](const Snapshot& snapshot, std::size_t index) {
            return sample(std::array{snapshot.ram.unadmitted_bytes, snapshot.ram.overrun_bytes}[index]);
          }};
}

// One for each element of the `list` of a snapshot, which `name` labels.
template <typename... Members>
Series per_element(MetricType type, std::string_view label, std::string_view meaning, auto list, auto name,
                   Members... path) {
  const auto names = [list, name](const Snapshot& snapshot) {
    std::vector<std::string> all;
    for (const auto& each : list(snapshot)) all.push_back(printable(each.*name));
    return all;
  };
  const auto read = [list, path...](const Snapshot& snapshot, std::size_t index) {
    return sample((list(snapshot)[index].*....*path));
  };
  return {type, label, {}, read, names, meaning};
}

Series per_sibling(MetricType type, auto member) {
  const auto list = [](const Snapshot& snapshot) -> auto& { return snapshot.siblings; };
  return per_element(type, "sibling", "its address", list, &SiblingSnapshot::address, member);
}

Series per_drive(MetricType type, auto... path) {
  const auto list = [](const Snapshot& snapshot) -> auto& { return snapshot.flash.drives; };
  return per_element(type, "drive", "its path", list, &Drive::path, path...);
}

Series traffic() {
  static constexpr auto kPaths = std::to_array<std::string_view>({"local", "peering", "transit"});
  return {MetricType::Counter, "path", kPaths, [](const Snapshot& snapshot, std::size_t index) {
            std::uint64_t local = 0;
            for (const Source source : {Source::ram, Source::fill, Source::flash})
              local += sum_of(snapshot, &Counters::sent_bytes, static_cast<std::size_t>(source));
            return sample(std::array{local, snapshot.sum(std::mem_fn(&Counters::sibling_bytes)),
                                     snapshot.origin_bytes()}[index]);
          }};
}

Series reloads() {
  static constexpr auto kResults = std::to_array<std::string_view>({"ok", "failed"});
  return {MetricType::Counter, "result", kResults, [](const Snapshot& snapshot, std::size_t index) {
            return sample(std::array{snapshot.reloads.succeeded, snapshot.reloads.failed}[index]);
          }};
}

const std::vector<Metric>& table() {
  constexpr MetricType kCounter = MetricType::Counter;
  constexpr MetricType kGauge = MetricType::Gauge;
  static const std::vector<Metric> metrics = {
      {"ringcast_requests_total", counter("result", &Counters::requests),
       "Requests, by how they were answered."},
      {"ringcast_responses_total", counter("class", &Counters::responses), "Responses, by class of status."},
      {"ringcast_sent_bytes_total", counter("source", &Counters::sent_bytes),
       "Body bytes sent to clients, by where each came from."},
      {"ringcast_zero_copy_bytes_total", counter(&Counters::zero_copy_bytes),
       "Body bytes sent to clients without a copy."},
      {"ringcast_first_byte_seconds",
       {MetricType::Histogram, {}, {}, first_byte},
       "Time from the end of a request's header until the response's header is ready."},
      {"ringcast_waiting_requests", single(kGauge, under_way(&Counters::waits_begun, &Counters::waits_ended)),
       "Requests that are waiting for a fetch into the cache."},
      {"ringcast_broadcasts", single(kGauge, std::mem_fn(&Snapshot::broadcasts)),
       "Endless responses that viewers are sharing, each by one origin connection."},
      {"ringcast_broadcast_viewers",
       single(kGauge, under_way(&Counters::broadcast_joins, &Counters::broadcast_leaves)),
       "The viewers of those."},
      {"ringcast_origin_requests_total", counter(&Counters::origin_requests),
       "Requests to origins. Failing over to another address is not counted again."},
      {"ringcast_origin_bytes_total", counter(&Counters::origin_bytes), "Body bytes read from origins."},
      {"ringcast_followed_redirects_total", counter(&Counters::followed_redirects),
       "Origins' redirects that the cache followed."},
      {"ringcast_tunnelled_bytes_total", counter(&Counters::tunnelled_bytes),
       "Bytes through CONNECT tunnels, both ways. No other metric counts them."},
      {"ringcast_fills_total", counter("end", &Counters::fills), "Fills that have ended, by how."},
      {"ringcast_fills_active", single(kGauge, active_fills), "Fills under way."},
      {"ringcast_unstored_total", counter("reason", &Counters::unstored),
       "Responses to cacheable requests that were not stored, by reason."},
      {"ringcast_errors_total", counter("cause", &Counters::errors),
       "Requests that were refused or cut short, and delays in accepting clients, by cause."},
      {"ringcast_ram_capacity_bytes", ram(kGauge, &Usage::capacity), "The ram setting."},
      {"ringcast_ram_used_bytes", ram_use(),
       "RAM in use. Pinned slots are being filled, or were evicted and are still being sent. Rings include "
       "viewers, history and manifests."},
      {"ringcast_ram_slots", ram(kGauge, &Usage::slots), "Slots kept in RAM."},
      {"ringcast_objects", single(kGauge, &Snapshot::objects), "Objects in the cache, whole or in part."},
      {"ringcast_evictions_total", ram(kCounter, &Usage::evictions), "Slots evicted from RAM."},
      {"ringcast_evicted_bytes_total", ram(kCounter, &Usage::evicted_bytes),
       "Bytes in the slots evicted from RAM."},
      {"ringcast_declined_slots_total", ram(kCounter, &Usage::declined),
       "Slots that the policy only streamed through."},
      {"ringcast_flash_devices", flash_devices(),
       "Flash files and devices. One that has failed, or is loading its index, serves nothing."},
      {"ringcast_flash_drive_up", per_drive(kGauge, &Drive::is_serving), "1 while it is in service."},
      {"ringcast_flash_drive_used_bytes", per_drive(kGauge, &Drive::log, &flash::Log::Totals::bytes),
       "Bytes in the slots that it holds."},
      {"ringcast_flash_drive_written_bytes_total", per_drive(kCounter, &Drive::written_bytes),
       "Bytes that were written to it."},
      {"ringcast_flash_drive_read_seconds", per_drive(kGauge, &Drive::seconds_per_read),
       "The time that it has lately needed for each read."},
      {"ringcast_flash_lookups_total", on_flash(kCounter, &Flash::lookups),
       "Lookups that reached a drive's index."},
      {"ringcast_flash_capacity_bytes", on_flash(kGauge, &Flash::log, &flash::Log::Totals::capacity),
       "Room on the flash that is in service."},
      {"ringcast_flash_used_bytes", on_flash(kGauge, &Flash::log, &flash::Log::Totals::bytes),
       "Bytes in the slots that flash holds."},
      {"ringcast_flash_slots", on_flash(kGauge, &Flash::log, &flash::Log::Totals::slots),
       "Slots that flash holds."},
      {"ringcast_flash_reads_total", counter("result", &Counters::flash_reads),
       "Reads of slots from flash, by how they ended. All but `ok` are misses."},
      {"ringcast_flash_read_bytes_total", on_flash(kCounter, &Flash::read_bytes),
       "Bytes in the slots that were read from flash and found sound."},
      {"ringcast_flash_written_bytes_total", on_flash(kCounter, &Flash::written_bytes),
       "Bytes written to flash, with trailers, padding and what was carried forward."},
      {"ringcast_flash_carried_bytes_total", on_flash(kCounter, &Flash::carried_bytes),
       "Bytes written again because their region was reclaimed."},
      {"ringcast_flash_unread_bytes_total",
       on_flash(kCounter, &Flash::log, &flash::Log::Totals::unread_bytes),
       "Bytes that left flash without having been read since they were written, or since the start."},
      {"ringcast_flash_skipped_bytes_total", flash_skipped(),
       "Victims that were not written: `declined` by forecast or budget, or `overrun` because the disk was "
       "behind."},
      {"ringcast_flash_backlog_bytes", on_flash(kGauge, &Flash::unwritten_bytes),
       "Bytes in RAM that are to be written to flash."},
      {"ringcast_flash_write_budget_ratio", on_flash(kGauge, &Flash::write_budget_left),
       "The share of the write budget that is left."},
      {"ringcast_flash_index_resets_total", on_flash(kCounter, &Flash::index_resets),
       "Times that the flash index was found damaged, or failed, and was emptied."},
      {"ringcast_traffic_bytes_total", traffic(),
       "Body bytes that viewers got with no fetch of their own, that came from siblings, and that came from "
       "origins."},
      {"ringcast_peer_requests_total", counter("result", &Counters::peer_requests),
       "Requests on the peer listener."},
      {"ringcast_replica_bytes", ram(kGauge, &Usage::replica_bytes),
       "RAM that holds slots which another shard owns."},
      {"ringcast_sibling_up", per_sibling(kGauge, &SiblingSnapshot::is_up), "1 while it is in use."},
      {"ringcast_sibling_failures_total", per_sibling(kCounter, &SiblingSnapshot::failures),
       "Times that it went down."},
      {"ringcast_sibling_received_bytes_total", per_sibling(kCounter, &SiblingSnapshot::received_bytes),
       "Body bytes that it served us."},
      {"ringcast_sibling_sent_bytes_total", per_sibling(kCounter, &SiblingSnapshot::sent_bytes),
       "Body bytes that we served it."},
      {"ringcast_sibling_false_hits_total", per_sibling(kCounter, &SiblingSnapshot::false_hits),
       "Times that it lacked what it had claimed."},
      {"ringcast_sibling_claimed_slots", per_sibling(kGauge, &SiblingSnapshot::claimed_slots),
       "Slots in its digest."},
      {"ringcast_sibling_refused_digests_total", per_sibling(kCounter, &SiblingSnapshot::refused_digests),
       "Its digests that were malformed or too large."},
      {"ringcast_sibling_reputation", per_sibling(kGauge, &SiblingSnapshot::reputation),
       "Its share of what we owe, from 0 to 1."},
      {"ringcast_sibling_placed_bytes_total", per_sibling(kCounter, &SiblingSnapshot::placed_bytes),
       "Bytes of our victims that it took."},
      {"ringcast_sibling_guest_bytes", per_sibling(kGauge, &SiblingSnapshot::guest_bytes),
       "Flash that holds its victims."},
      {"ringcast_rings", ram(kGauge, &Usage::rings), "Titles that have slots or viewers, or are remembered."},
      {"ringcast_viewers", ram(kGauge, &Usage::viewers),
       "Viewers moving along rings. Audio and video count apart."},
      {"ringcast_manifests_total", counter("result", &Counters::manifests),
       "Readings of manifests. One that can't be read is served unchanged."},
      {"ringcast_read_aheads_total", counter("start", &Counters::read_aheads),
       "Read-aheads that were called for, by whether they began."},
      {"ringcast_read_ahead_bytes_total",
       {kCounter, "fate", kReadAheadFateNames,
        [](const Snapshot& snapshot, std::size_t fate) { return sample(snapshot.read_ahead_bytes[fate]); }},
       "Bytes that were read ahead, those of them that a viewer then read, and those that left the cache "
       "unread."},
      {"ringcast_admitted_viewers_total", single(kCounter, &Snapshot::admitted_viewers),
       "New viewers that admission let in."},
      {"ringcast_refused_viewers_total", single(kCounter, &Snapshot::refused_viewers),
       "New viewers that admission refused, each once however often it asks."},
      {"ringcast_admission_playing_viewers", single(kGauge, &Snapshot::playing_viewers),
       "Viewers that count against admission's budget."},
      {"ringcast_blocking_ratio",
       {kGauge, {}, {}, blocking_ratio},
       "Refused viewers over all new viewers, since the start."},
      {"ringcast_client_connections", single(kGauge, &Snapshot::client_connections),
       "Open client connections."},
      {"ringcast_connection_events_total", counter("event", &Counters::connection_events),
       "Clients' TLS handshakes, HTTP/2 connections and those closed for flooding, and malformed PROXY "
       "headers."},
      {"ringcast_failing_credentials", single(kGauge, &Snapshot::failing_credentials),
       "Certificates and key files that have changed and can't be used. What was read before is still in "
       "use."},
      {"ringcast_origin_connections", single(kGauge, &Snapshot::origin_connections),
       "Open origin connections, idle ones too."},
      {"ringcast_access_log_dropped_batches_total", single(kCounter, &Snapshot::dropped_log_batches),
       "Batches of access log lines dropped because the file could not keep up."},
      {"ringcast_purged_objects_total", counter(&Counters::purged_objects),
       "Objects that operators purged here, through this node or another of its shard."},
      {"ringcast_warmed_bytes_total", counter(&Counters::warmed_bytes),
       "Bytes that were warmed. They count as origin bytes, and not as sent bytes."},
      {"ringcast_offpeak_bytes_total", counter(&Counters::offpeak_bytes),
       "Bytes that were filled in `fill.window`. They count as origin bytes, and not as sent bytes."},
      {"ringcast_offpeak_queued_titles",
       single(kGauge, [](const Snapshot& each) { return each.queued_titles; }),
       "Titles that `warm --queue` has added, and that are not filled yet."},
      {"ringcast_reloads_total", reloads(), "Reloads of the settings."},
      {"ringcast_reload_failing",
       single(kGauge, [](const Snapshot& each) { return !each.reloads.error.empty(); }),
       "1 if the latest reload was refused."},
      {"ringcast_settings_awaiting_restart",
       single(kGauge, [](const Snapshot& each) { return each.reloads.needs_restart.size(); }),
       "Settings that a reload found changed, and that need a restart."},
      {"ringcast_cpu_seconds_total", single(kCounter, [](const Snapshot&) { return cpu_seconds(); }),
       "The process's time on processors, in the kernel too."},
      {"ringcast_resident_bytes", single(kGauge, [](const Snapshot&) { return resident_bytes(); }),
       "The process's resident memory."},
      {"ringcast_start_time_seconds", single(kGauge, [](const Snapshot&) { return start_time_seconds(); }),
       "When the process began, since 1970."},
  };
  return metrics;
}

constexpr std::string_view kPageStart = R"(# Metrics

<!-- Made from daemon/telemetry/metrics.cpp by `ringcast reference metrics`. -->

The admin listener serves these at `/metrics`. The share of bytes that never crossed the transit link is

```promql
1 - sum(rate(ringcast_origin_bytes_total[5m])) / sum(rate(ringcast_sent_bytes_total[5m]))
```

[caching.md](caching.md#what-a-response-tells-you) explains the results and the sources.

| Name | Type | Label | Meaning |
| --- | --- | --- | --- |
)";

}  // namespace

std::string render_metrics(const Snapshot& snapshot) {
  std::vector<prometheus::MetricFamily> families;
  for (const auto& [name, series, help] : table()) {
    auto& family = families.emplace_back(std::string(name), std::string(help), series.type);
    std::vector<std::string> values(series.label_values.begin(), series.label_values.end());
    if (series.label.empty()) values.emplace_back();
    if (series.present_values) values = series.present_values(snapshot);
    for (std::size_t i = 0; i < values.size(); ++i) {
      ClientMetric& metric = family.metric.emplace_back(series.read(snapshot, i));
      if (series.label.empty()) continue;
      metric.label.push_back({std::string(series.label), values[i]});
    }
    if (values.empty()) families.pop_back();
  }
  return prometheus::TextSerializer().Serialize(families);
}

std::string metrics_page() {
  std::string page(kPageStart);
  for (const auto& [name, series, help] : table()) {
    std::string_view type = series.type == MetricType::Counter ? "counter" : "gauge";
    if (series.type == MetricType::Histogram) type = "histogram";
    const std::string label =
        concat("`", series.label,
               "`: ", series.present_values ? std::string(series.meaning) : join(series.label_values, ", "));
    append(page, "| `", name, "` | ", type, " | ", series.label.empty() ? "" : label, " | ", help, " |\n");
  }
  return page;
}

}  // namespace ringcast
