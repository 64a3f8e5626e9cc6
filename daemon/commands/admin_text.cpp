#include "daemon/commands/admin_text.h"

#include <fmt/format.h>

#include "core/base/display.h"
#include "core/base/text.h"

namespace ringcast {
namespace {

namespace json = boost::json;

double number_in(const json::value& value) { return value.to_number<double>(); }
std::string text_in(const json::value& value) { return printable(value.as_string()); }

std::string rough_bytes(double bytes) {
  constexpr auto kUnits = std::to_array<std::string_view>({"B", "KiB", "MiB", "GiB", "TiB", "PiB"});
  std::size_t unit = 0;
  for (; bytes >= 1024 && unit + 1 < kUnits.size(); ++unit) bytes /= 1024;
  return fmt::format("{:.{}f} {}", bytes, unit == 0 ? 0 : 1, kUnits[unit]);
}

std::string rough_time(double seconds) {
  if (seconds < 120) return fmt::format("{:.0f} s", seconds);
  if (seconds < 7200) return fmt::format("{:.0f} min", seconds / 60);
  return seconds < 172'800 ? fmt::format("{:.1f} h", seconds / 3600)
                           : fmt::format("{:.1f} days", seconds / 86'400);
}

std::string tier_text(const json::value& tier) {
  return concat(rough_bytes(number_in(tier.at("used_bytes"))), " of ",
                rough_bytes(number_in(tier.at("capacity_bytes"))));
}

std::string sources_text(const json::object& sources) {
  double total = 0;
  for (const auto& source : sources) total += number_in(source.value());
  std::vector<std::string> parts{rough_bytes(total)};
  for (const auto& source : sources) {
    const double bytes = number_in(source.value());
    if (bytes > 0) parts.push_back(fmt::format("{:.1f}% {}", 100 * bytes / total, printable(source.key())));
  }
  return join(parts, ", ");
}

std::string slots_text(const json::value& runs) {
  std::vector<std::string> parts;
  for (const json::value& run : runs.as_array())
    parts.push_back(run.at(0) == run.at(1)
                        ? fmt::format("{}", number_in(run.at(0)))
                        : fmt::format("{}-{}", number_in(run.at(0)), number_in(run.at(1))));
  return parts.empty() ? "none" : join(parts, ", ");
}

// A daemon of an earlier release has none of these.
void add_whereabouts(std::vector<Cells>& rows, const json::object& explanation) {
  const auto add = [&](std::string label, std::string_view name, std::string_view before = "") {
    if (const json::value* value = explanation.if_contains(name))
      rows.push_back(
          {std::move(label),
           concat(before, value->is_string() ? text_in(*value) : concat(value->to_number<std::int64_t>()))});
  };
  add("title", "title", explanation.contains("shared") ? "for some viewers, " : "");
  add("title", "why_no_title", "none: ");
  add("rendition", "rendition");
  add("position", "position");
  add("read next", "next");
  add("  its bytes", "next_range");
  add("read next", "why_no_next", "nothing known: ");
}

}  // namespace

std::string status_text(const json::object& status) {
  const json::value& saved = status.at("transit_saved_ratio");
  std::vector<Cells> rows{{"transit saved", saved.is_null() ? "nothing has been sent yet"
                                                            : fmt::format("{:.1f}%", 100 * number_in(saved))},
                          {"sent", sources_text(status.at("sent_bytes").as_object())},
                          {"from origins", rough_bytes(number_in(status.at("origin_bytes")))},
                          {"viewers", fmt::format("{}, and {} connections", number_in(status.at("viewers")),
                                                  number_in(status.at("connections")))},
                          {"RAM", fmt::format("{}, in {} objects", tier_text(status.at("ram")),
                                              number_in(status.at("objects")))}};
  if (const json::value& flash = status.at("flash"); !flash.is_null())
    rows.push_back(
        {"flash",
         concat(tier_text(flash), number_in(flash.at("failed_devices")) > 0 ? "; a device has failed" : "")});
  for (const json::value& sibling : status.at("siblings").as_array()) {
    rows.push_back(
        {"sibling", concat(text_in(sibling.at("address")), sibling.at("up").as_bool() ? " is up" : " is down",
                           ", and has given ", rough_bytes(number_in(sibling.at("received_bytes"))))});
  }
  if (status.at("reload_failing").as_bool())
    rows.push_back({"settings", "the last reload failed: see the log"});
  for (const json::value& key : status.at("needs_restart").as_array())
    rows.push_back({"needs a restart", text_in(key)});
  for (const json::value& title : status.at("titles").as_array())
    rows.push_back({fmt::format("{} watching", number_in(title.at("viewers"))), text_in(title.at("name"))});
  const std::string notice = text_in(status.at("notice"));
  return concat(text_in(status.at("name")), ": version ", text_in(status.at("version")), ", policy ",
                text_in(status.at("policy")), ", up ", rough_time(number_in(status.at("uptime_seconds"))),
                status.at("draining").as_bool() ? ", draining\n" : "\n", notice, notice.empty() ? "" : "\n",
                "\n", aligned(rows, 2));
}

std::string explanation_text(const json::object& explanation) {
  std::vector<Cells> rows{{"site", text_in(explanation.at("site"))}, {"key", text_in(explanation.at("key"))}};
  if (explanation.contains("owner")) rows.push_back({"its start's owner", text_in(explanation.at("owner"))});
  add_whereabouts(rows, explanation);
  for (const json::value& object : explanation.at("objects").as_array()) {
    const json::value& length = object.at("length");
    rows.push_back(
        {"object", fmt::format("status {}, {}, in slots of {}", number_in(object.at("status")),
                               length.is_null() ? "still arriving" : rough_bytes(number_in(length)),
                               rough_bytes(number_in(explanation.at("slot_size"))))});
    for (const std::string name : {"range", "etag", "vary", "variant"}) {
      if (object.as_object().contains(name)) rows.push_back({"  " + name, text_in(object.at(name))});
    }
    const double left = number_in(object.at("ttl_seconds"));
    rows.push_back({"  freshness", concat(rough_time(number_in(object.at("age_seconds"))), " old, ",
                                          left > 0 ? "fresh for " : "stale for ", rough_time(std::abs(left)),
                                          ", by a ", text_in(object.at("lifetime")), " lifetime")});
    rows.push_back({"  slots in RAM", slots_text(object.at("ram"))});
    if (const json::value* pieces = object.as_object().if_contains("ram_pieces"))
      rows.push_back({"  other bytes in RAM", slots_text(*pieces)});
    if (!object.at("filling").as_array().empty())
      rows.push_back({"  being fetched", slots_text(object.at("filling"))});
    rows.push_back({"  slots on flash", slots_text(object.at("flash"))});
  }
  return concat(text_in(explanation.at("why")), "\n\n", aligned(rows, 2));
}

std::string warming_text(const json::object& progress) {
  std::string text = fmt::format("{} of {} objects: {} warmed, {} were in RAM already, {} failed",
                                 number_in(progress.at("objects")), number_in(progress.at("total")),
                                 rough_bytes(number_in(progress.at("bytes"))),
                                 number_in(progress.at("cached")), number_in(progress.at("failed")));
  if (!progress.contains("in_ram")) return text;
  return fmt::format("{}. This node's RAM now has {} of them", text, number_in(progress.at("in_ram")));
}

std::string failures_text(const json::object& answer) {
  std::string text;
  for (const auto& [list, name] : {std::pair("nodes", "node"), {"failures", "url"}}) {
    if (!answer.contains(list)) continue;
    for (const json::value& each : answer.at(list).as_array()) {
      if (each.as_object().contains("error"))
        append(text, "\n  ", text_in(each.at(name)), ": ", text_in(each.at("error")));
    }
  }
  return text;
}

}  // namespace ringcast
