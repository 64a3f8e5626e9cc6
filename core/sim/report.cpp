#include "core/sim/report.h"

#include <fmt/format.h>

#include <array>

#include "core/base/display.h"
#include "core/base/text.h"

namespace ringcast::sim {
namespace {

using Field = std::pair<std::string_view, std::string>;

std::string rounded(double number) { return fmt::format("{:.6f}", number); }
std::string percent(double ratio) { return fmt::format("{:.1f}%", 100 * ratio); }

std::vector<Field> numbers_of(const Result& result) {
  const Outcome& outcome = result.outcome;
  const FlashOutcome& flash = outcome.flash;
  const ClusterOutcome& cluster = outcome.cluster;
  std::uint64_t peering_bytes = 0;
  for (const NodeOutcome& node : cluster.nodes) peering_bytes += node.peering_bytes;
  return {{"ram_bytes", concat(result.ram)},
          {"byte_hit_ratio", rounded(outcome.byte_hit_ratio())},
          {"request_hit_ratio", rounded(outcome.request_hit_ratio())},
          {"mean_origin_streams", rounded(outcome.mean_origin_streams)},
          {"peak_origin_streams", concat(outcome.peak_origin_streams)},
          {"blocking_rate", rounded(outcome.blocking_rate())},
          {"requests", concat(outcome.requests)},
          {"request_hits", concat(outcome.request_hits)},
          {"slot_accesses", concat(outcome.slot_accesses)},
          {"sent_bytes", concat(outcome.sent_bytes)},
          {"origin_bytes", concat(outcome.origin_bytes)},
          {"read_ahead_bytes", concat(outcome.read_ahead_bytes)},
          {"wasted_bytes", concat(outcome.wasted_bytes)},
          {"viewers", concat(outcome.viewers)},
          {"refused_viewers", concat(outcome.refused_viewers)},
          {"flash_bytes", concat(flash.size)},
          {"flash_written_bytes", concat(flash.written_bytes)},
          {"flash_carried_bytes", concat(flash.carried_bytes)},
          {"flash_unread_bytes", concat(flash.unread_bytes)},
          {"flash_read_bytes", concat(flash.read_bytes)},
          {"flash_peak_read_bytes_per_second", concat(flash.peak_read_bytes_per_second)},
          {"flash_peak_write_bytes_per_second", concat(flash.peak_write_bytes_per_second)},
          {"flash_drive_writes_per_day", rounded(flash.drive_writes_per_day)},
          {"peering_bytes", concat(peering_bytes)},
          {"protocol_bytes", concat(cluster.protocol_bytes)},
          {"placed_bytes", concat(cluster.placed_bytes)},
          {"contributors_satisfaction", rounded(cluster.contributors_satisfaction)},
          {"free_riders_satisfaction", rounded(cluster.free_riders_satisfaction)},
          {"transit_saved_ratio", rounded(outcome.transit_saved_ratio())},
          {"p95_origin_bits_per_second", concat(outcome.p95_origin_bits_per_second)},
          {"p95_sent_bits_per_second", concat(outcome.p95_sent_bits_per_second)},
          {"filled_bytes", concat(outcome.filled_bytes)},
          {"filled_used_bytes", concat(outcome.filled_used_bytes)}};
}

double share(std::uint64_t part, std::uint64_t whole) {
  return whole == 0 ? 0 : static_cast<double>(part) / static_cast<double>(whole);
}

double off_transit(const NodeOutcome& node) {
  return share(node.sent_bytes - std::min(node.sent_bytes, node.transit_bytes), node.sent_bytes);
}

std::string nodes_json(const ClusterOutcome& cluster) {
  Cells objects;
  for (const NodeOutcome& node : cluster.nodes) {
    objects.push_back(concat(R"({"byte_hit_ratio":)", rounded(off_transit(node)), R"(,"sent_bytes":)",
                             node.sent_bytes, R"(,"peering_bytes":)", node.peering_bytes,
                             R"(,"transit_bytes":)", node.transit_bytes, "}"));
  }
  return objects.empty() ? "" : concat(R"(,"nodes":[)", join(objects, ","), "]");
}

std::string cluster_tables(Results results) {
  constexpr std::size_t kMostNodesShown = 16;
  std::vector<Cells> whole{
      {"policy", "RAM", "protocol", "placed", "contributors satisfied", "free riders satisfied"}};
  std::vector<Cells> each{{"policy", "RAM", "node", "sent", "off transit", "by peering"}};
  for (const auto& [policy, ram, outcome] : results) {
    const ClusterOutcome& cluster = outcome.cluster;
    whole.push_back({policy, readable_size(ram),
                     fmt::format("{:.3f}%", 100 * share(cluster.protocol_bytes, outcome.sent_bytes)),
                     readable_size(cluster.placed_bytes), percent(cluster.contributors_satisfaction),
                     percent(cluster.free_riders_satisfaction)});
    if (cluster.nodes.size() > kMostNodesShown) continue;
    for (std::size_t i = 0; i < cluster.nodes.size(); ++i) {
      const NodeOutcome& node = cluster.nodes[i];
      each.push_back({policy, readable_size(ram), concat(i + 1), readable_size(node.sent_bytes),
                      percent(off_transit(node)), percent(share(node.peering_bytes, node.sent_bytes))});
    }
  }
  return "\n" + aligned(whole) + (each.size() > 1 ? "\n" + aligned(each) : "");
}

std::string readable_rate(std::uint64_t bits_per_second) {
  constexpr std::array kUnits = {"bit", "kbit", "Mbit", "Gbit", "Tbit", "Pbit", "Ebit"};
  auto number = static_cast<double>(bits_per_second);
  std::size_t unit = 0;
  for (; number >= 1000; number /= 1000) ++unit;
  return fmt::format("{:.4g}{}/s", number, kUnits[unit]);
}

std::string bill_table(Results results) {
  const bool fills =
      std::ranges::any_of(results, [](const Result& result) { return result.outcome.filled_bytes > 0; });
  std::vector<Cells> rows{{"policy", "RAM", "transit saved", "95th percentile", "with no cache"}};
  if (fills) rows.back().insert(rows.back().end(), {"filled", "used"});
  for (const auto& [policy, ram, outcome] : results) {
    rows.push_back({policy, readable_size(ram), percent(outcome.transit_saved_ratio()),
                    readable_rate(outcome.p95_origin_bits_per_second),
                    readable_rate(outcome.p95_sent_bits_per_second)});
    if (fills)
      rows.back().insert(rows.back().end(),
                         {readable_size(outcome.filled_bytes), readable_size(outcome.filled_used_bytes)});
  }
  return aligned(rows);
}

std::string flash_table(Results results) {
  std::vector<Cells> rows{{"policy", "RAM", "flash", "read", "written", "never read", "peak read",
                           "peak write", "drive writes a day"}};
  for (const auto& [policy, ram, outcome] : results) {
    const FlashOutcome& flash = outcome.flash;
    rows.push_back({policy, readable_size(ram), readable_size(flash.size), readable_size(flash.read_bytes),
                    readable_size(flash.written_bytes), readable_size(flash.unread_bytes),
                    readable_size(flash.peak_read_bytes_per_second) + "/s",
                    readable_size(flash.peak_write_bytes_per_second) + "/s",
                    fmt::format("{:.1f}", flash.drive_writes_per_day)});
  }
  return aligned(rows);
}

}  // namespace

Results take_policy(Results& results) {
  const auto end = std::ranges::find_if(
      results, [&](const Result& other) { return other.policy != results.front().policy; });
  const Results taken(results.begin(), end);
  results = results.subspan(taken.size());
  return taken;
}

std::string readable_size(std::uint64_t bytes) {
  constexpr std::size_t kShortDigits = 3;
  constexpr std::array kUnits = {"B", "KB", "MB", "GB", "TB", "PB", "EB"};
  std::string exact = format_size(bytes);
  if (exact.find_first_not_of("0123456789") <= kShortDigits) return exact;
  auto number = static_cast<double>(bytes);
  std::size_t unit = 0;
  for (; number >= 1000; number /= 1000) ++unit;
  return fmt::format("{:.4g}{}", number, kUnits[unit]);
}

std::string render_table(Results results) {
  const bool read_ahead =
      std::ranges::any_of(results, [](const Result& result) { return result.outcome.read_ahead_bytes > 0; });
  std::vector<Cells> rows{{"policy", "RAM", "byte hits", "request hits", "from origin", "mean streams",
                           "peak streams", "blocked"}};
  if (read_ahead) rows.back().insert(rows.back().end(), {"read ahead", "wasted"});
  for (const auto& [policy, ram, outcome] : results) {
    rows.push_back({policy, readable_size(ram), percent(outcome.byte_hit_ratio()),
                    percent(outcome.request_hit_ratio()), readable_size(outcome.origin_bytes),
                    fmt::format("{:.1f}", outcome.mean_origin_streams), concat(outcome.peak_origin_streams),
                    percent(outcome.blocking_rate())});
    if (read_ahead)
      rows.back().insert(rows.back().end(),
                         {readable_size(outcome.read_ahead_bytes), readable_size(outcome.wasted_bytes)});
  }
  const bool has_nodes = !results.empty() && !results.front().outcome.cluster.nodes.empty();
  const bool has_flash = !results.empty() && results.front().outcome.flash.size > 0;
  return aligned(rows) + "\n" + bill_table(results) + (has_flash ? "\n" + flash_table(results) : "") +
         (has_nodes ? cluster_tables(results) : "");
}

std::string render_json(Results results) {
  Cells objects;
  for (const Result& result : results) {
    std::string object = concat(R"({"policy":")", result.policy, "\"");
    for (const auto& [name, value] : numbers_of(result)) append(object, ",\"", name, "\":", value);
    objects.push_back(object + nodes_json(result.outcome.cluster) + "}");
  }
  return objects.size() == 1 ? objects.front() + "\n" : concat("[\n", join(objects, ",\n"), "\n]\n");
}

std::string render_csv(Results results) {
  std::string out = "policy";
  for (const Field& field : numbers_of({})) append(out, ",", field.first);
  for (const Result& result : results) {
    append(out, "\n", result.policy);
    for (const Field& field : numbers_of(result)) append(out, ",", field.second);
  }
  return out + "\n";
}

std::string render_target(Results results, double target) {
  const auto ratio = [](const Result& result) { return result.outcome.byte_hit_ratio(); };
  std::string out;
  while (!results.empty()) {
    const Results sizes = take_policy(results);
    const auto first =
        std::ranges::find_if(sizes, [&](const Result& result) { return ratio(result) >= target; });
    const bool reaches = first != sizes.end();
    const Result& shown = reaches ? *first : *std::ranges::max_element(sizes, {}, ratio);
    append(out, shown.policy, reaches ? " first reaches" : " never reaches",
           fmt::format(" {:g}% of bytes", 100 * target), reaches ? " at " : "; its best is at ",
           readable_size(shown.ram), " (", percent(ratio(shown)), ")\n");
  }
  return out;
}

}  // namespace ringcast::sim
