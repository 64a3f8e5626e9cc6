// Reads the logs whose fields stand in columns: Squid's native one, and the W3C's.
#include <array>

#include "core/base/bad_input.h"
#include "core/base/text.h"
#include "core/sim/logs.h"

namespace ringcast::sim {
namespace {

constexpr std::string_view kFieldsDirective = "#Fields:";
constexpr std::size_t kMaxColumns = 256;

// Time, milliseconds taken, client, RESULT/STATUS, bytes, method and URL.
std::array<std::string_view, 7> squid_columns(std::string_view line) {
  std::array<std::string_view, 7> columns;
  for (std::string_view& column : columns) {
    line = trim(line);
    column = take_until(line, ' ');
  }
  return columns;
}

constexpr auto kExtendedFields = std::to_array<std::pair<std::string_view, std::string_view LogLine::*>>({
    {"c-ip", &LogLine::client},
    {"cs(User-Agent)", &LogLine::user_agent},
    {"cs(Host)", &LogLine::host},
    {"cs-host", &LogLine::host},
    {"x-host-header", &LogLine::host},
    {"cs-method", &LogLine::method},
    {"cs-uri", &LogLine::target},
    {"cs-uri-stem", &LogLine::target},
    {"cs-uri-query", &LogLine::query},
    {"sc-status", &LogLine::status},
    {"sc-bytes", &LogLine::bytes},
    {"cs(Range)", &LogLine::range},
    {"sc-content-len", &LogLine::content_length},
});

}  // namespace

bool is_squid_line(std::string_view line) {
  const auto [time, taken, client, result, bytes, method, url] = squid_columns(line);
  return time.find('.') != std::string_view::npos && parse_decimal(time) && parse_decimal(taken) &&
         result.find('/') != std::string_view::npos && parse_digits(bytes) && !url.empty();
}

bool read_squid_line(std::string_view line, TraceBuilder& builder) {
  if (!is_squid_line(line)) throw BadRow("is not a line of Squid's log");
  const auto [time, taken, client, result, bytes, method, url] = squid_columns(line);
  if (method == "GET" && url.ends_with('?'))
    throw BadRow(
        "Squid has cut the query from this URL, so objects can't be told apart; set `strip_query_terms off`");
  LogLine fields;
  fields.time = time;
  fields.client = client;
  fields.status = result.substr(result.find('/') + 1);
  fields.bytes = bytes;
  fields.method = method;
  fields.target = url;
  return add_log_line(fields, builder);
}

bool ExtendedLog::begins_with(std::string_view line) {
  return line.starts_with(kFieldsDirective) || line.starts_with("#Version:") ||
         line.starts_with("#Software:");
}

void ExtendedLog::name_fields(std::string_view line) {
  names_.clear();
  for (line = trim(line.substr(kFieldsDirective.size())); !line.empty(); line = trim(line)) {
    if (names_.size() == kMaxColumns)
      throw BadFile(concat("#Fields names more than ", kMaxColumns, " fields"));
    names_.emplace_back(line.substr(0, line.find_first_of(" \t")));
    line.remove_prefix(names_.back().size());
  }
  for (const std::string_view needed : {"date", "time", "c-ip", "cs-method", "sc-status", "sc-bytes"}) {
    if (!is_one_of(needed, names_)) throw BadFile(concat("#Fields lacks ", needed));
  }
}

bool ExtendedLog::read(std::string_view line, TraceBuilder& builder) {
  if (line.starts_with(kFieldsDirective)) name_fields(line);
  if (line.starts_with('#')) return false;
  if (names_.empty()) throw BadRow("comes before the log's #Fields line");
  const char separator = line.find('\t') == std::string_view::npos ? ' ' : '\t';
  LogLine fields;
  std::string_view date;
  std::string_view first_byte;
  std::string_view last_byte;
  for (const std::string& name : names_) {
    if (line.empty()) throw BadRow(concat(name, ": is missing"));
    const std::string_view value = take_until(line, separator);
    if (name == "date") date = value;
    if (name == "time") fields.time = value;
    if (name == "sc-range-start") first_byte = value;
    if (name == "sc-range-end") last_byte = value;
    for (const auto& [known, field] : kExtendedFields) {
      if (iequals(name, known) && (value != "-" || (fields.*field).empty())) fields.*field = value;
    }
  }
  const std::string time = concat(date, "T", fields.time, "Z");
  const std::string range = concat("bytes=", first_byte, "-", last_byte);
  fields.time = time;
  if (parse_digits(first_byte)) fields.range = range;
  return add_log_line(fields, builder);
}

}  // namespace ringcast::sim
