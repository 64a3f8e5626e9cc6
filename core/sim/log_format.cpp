// Reads a log by the `log_format` that nginx wrote it with.
#include <array>
#include <stdexcept>

#include "core/base/bad_input.h"
#include "core/base/text.h"
#include "core/sim/logs.h"

namespace ringcast::sim {
namespace {

constexpr std::size_t kMaxFormatBytes = 16'384;

// Where several give one field, the later in this list is used.
constexpr auto kVariables = std::to_array<std::pair<std::string_view, std::string_view LogLine::*>>({
    {"time_local", &LogLine::time},
    {"time_iso8601", &LogLine::time},
    {"msec", &LogLine::time},
    {"http_x_forwarded_for", &LogLine::client},
    {"http_x_real_ip", &LogLine::client},
    {"proxy_protocol_addr", &LogLine::client},
    {"remote_addr", &LogLine::client},
    {"http_user_agent", &LogLine::user_agent},
    {"server_name", &LogLine::host},
    {"http_host", &LogLine::host},
    {"host", &LogLine::host},
    {"request", &LogLine::request},
    {"request_method", &LogLine::method},
    {"document_uri", &LogLine::target},
    {"uri", &LogLine::target},
    {"request_uri", &LogLine::target},
    {"query_string", &LogLine::query},
    {"args", &LogLine::query},
    {"status", &LogLine::status},
    {"bytes_sent", &LogLine::bytes},
    {"body_bytes_sent", &LogLine::bytes},
    {"http_range", &LogLine::range},
    {"sent_http_content_range", &LogLine::content_range},
    {"sent_http_content_length", &LogLine::content_length},
    {"http_cmcd_session", &LogLine::session},
    {"request_time", &LogLine::seconds_taken},
});

// The quoted strings of a directive, joined. Anything else is the format itself.
std::string strings_of(std::string_view text) {
  text = trim(text);
  if (text.starts_with("log_format "))
    text.remove_prefix(std::min(text.size(), text.find_first_of("'\"")));
  else if (!text.starts_with('\''))
    return std::string(text);
  std::string joined;
  while (text.starts_with('\'') || text.starts_with('"')) {
    std::size_t at = 1;
    for (; at < text.size() && text[at] != text.front(); ++at) {
      const bool is_escape = text[at] == '\\' && at + 1 < text.size() &&
                             std::string_view("'\"\\").find(text[at + 1]) != std::string_view::npos;
      joined += text[at += is_escape ? 1 : 0];
    }
    if (at == text.size()) throw std::invalid_argument("a quote is never closed");
    text = trim(text.substr(at + 1));
    while (text.starts_with('\n') || text.starts_with('\r')) text = trim(text.substr(1));
  }
  return joined;
}

// Those that have blanks of their own.
std::size_t blanks_in(std::string_view name) { return name == "time_local" ? 1 : name == "request" ? 2 : 0; }

// Where a value ends. A quote within it is escaped, and a list of upstreams has ", " or " : " in it.
std::size_t end_of_value(std::string_view line, std::string_view name, std::string_view after) {
  if (after.empty()) return line.size();
  std::size_t from = 0;
  for (std::size_t blanks = after.starts_with(' ') ? blanks_in(name) : 0; blanks > 0; --blanks)
    from = line.find(' ', from) + 1;
  for (std::size_t at = from; at < line.size(); ++at) {
    const bool is_in_list =
        after == " " && at > 0 &&
        (line[at - 1] == ',' || line.substr(at).starts_with(" : ") || line.substr(at - 1).starts_with(": "));
    if (line.substr(at).starts_with(after) && !is_in_list) return at;
    if (line[at] == '\\') ++at;
  }
  return std::string_view::npos;
}

}  // namespace

LogFormat::LogFormat(std::string_view format) {
  if (format.size() > kMaxFormatBytes)
    throw std::invalid_argument(concat("is longer than ", kMaxFormatBytes, " bytes"));
  std::string text = strings_of(format);
  for (std::size_t at = 0; (at = text.find("\\t", at)) != std::string::npos;) text.replace(at, 2, "\t");
  std::string_view rest = trim(text);
  before_ = rest.substr(0, rest.find('$'));
  for (rest.remove_prefix(before_.size()); !rest.empty();) {
    const bool is_braced = rest.starts_with("${");
    rest.remove_prefix(is_braced ? 2 : 1);
    const auto* const end =
        std::ranges::find_if_not(rest, [](char c) { return is_letter(c) || is_digit(c) || c == '_'; });
    Variable& variable = variables_.emplace_back(lowered({rest.begin(), end}));
    rest.remove_prefix(variable.name.size());
    if (variable.name.empty() || (is_braced && !rest.starts_with('}')))
      throw std::invalid_argument("a $ is followed by no name");
    rest.remove_prefix(is_braced ? 1 : 0);
    variable.after = rest.substr(0, rest.find('$'));
    rest.remove_prefix(variable.after.size());
  }
  for (const auto& [name, field] : kVariables) {
    const auto named = std::ranges::find(variables_, name, &Variable::name);
    if (named == variables_.end()) continue;
    for (Variable& other : variables_) other.field = other.field == field ? nullptr : other.field;
    named->field = field;
  }
  check();
}

void LogFormat::check() const {
  const auto has = [this](std::string_view LogLine::* field) {
    return std::ranges::count(variables_, field, &Variable::field) > 0;
  };
  const auto require = [](bool holds, std::string_view what) {
    if (!holds) throw std::invalid_argument(concat("lacks ", what));
  };
  require(has(&LogLine::time),
          "$time_local, $time_iso8601 or $msec; in a shell, put the format in single quotes");
  require(has(&LogLine::client), "$remote_addr");
  require(has(&LogLine::request) || (has(&LogLine::method) && has(&LogLine::target)),
          "$request, or $request_method and $request_uri");
  require(has(&LogLine::status), "$status");
  require(has(&LogLine::bytes), "$body_bytes_sent");
  for (std::size_t i = 0; i + 1 < variables_.size(); ++i) {
    const Variable& next = variables_[i + 1];
    // A path shows where it begins, and its query where that does.
    const bool ends_plainly = next.name == "request_uri" || next.name == "uri" || next.name == "is_args" ||
                              variables_[i].name == "is_args";
    if (variables_[i].after.empty() && !ends_plainly)
      throw std::invalid_argument(
          concat("nothing stands between $", variables_[i].name, " and $", next.name));
  }
}

bool LogFormat::read(std::string_view line, TraceBuilder& builder) const {
  if (!line.starts_with(before_))
    throw BadRow(concat("does not begin with ", quote(before_), ", as --log-format does"));
  line.remove_prefix(before_.size());
  LogLine fields;
  for (auto variable = variables_.begin(); variable != variables_.end(); ++variable) {
    const auto next = std::next(variable);
    std::size_t end = end_of_value(line, variable->name, variable->after);
    if (variable->after.empty() && next != variables_.end()) {
      if (variable->name == "is_args")
        end = line.starts_with('?') ? 1 : 0;
      else
        end = line.find_first_of(next->name == "is_args" ? "? \"" : "/");
    }
    if (end == std::string_view::npos)
      throw BadRow(
          concat("has no ", quote(variable->after), " after $", variable->name, ", as --log-format does"));
    if (variable->field != nullptr) fields.*variable->field = line.substr(0, end);
    line.remove_prefix(std::min(line.size(), end + variable->after.size()));
  }
  return add_log_line(fields, builder);
}

}  // namespace ringcast::sim
