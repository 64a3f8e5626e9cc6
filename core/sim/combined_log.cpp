// Reads ADDRESS - USER [TIME] "REQUEST" STATUS BYTES "REFERER" "AGENT". A syslog header or a host may stand
// before it, and a host or a range among the fields after it.
#include <boost/container/small_vector.hpp>

#include "core/base/bad_input.h"
#include "core/base/text.h"
#include "core/http/url.h"
#include "core/sim/logs.h"

namespace ringcast::sim {
namespace {

constexpr std::string_view kAfterTime = "] \"";
constexpr std::size_t kPlainWords = 3;  // Before the time.

std::string_view take_word(std::string_view& text) {
  text = trim(text);
  return take_until(text, ' ');
}

// nginx writes a quote as \x22, or with `escape=json` as \".
std::string_view take_quoted(std::string_view& text) {
  text = trim(text);
  if (!text.starts_with('"')) return {};
  std::size_t end = 1;
  while (end < text.size() && text[end] != '"') end += text[end] == '\\' ? 2 : 1;
  if (end >= text.size()) throw BadRow("a quote is never closed");
  const std::string_view taken = text.substr(1, end - 1);
  text.remove_prefix(end + 1);
  return taken;
}

bool is_client_address(std::string_view word) {
  if (word.ends_with(',')) word.remove_suffix(1);
  const auto is_of_v6 = [](char c) {
    return c == ':' || c == '.' || is_digit(c) || (to_lower(c) >= 'a' && to_lower(c) <= 'f');
  };
  const bool is_v6 = std::ranges::all_of(word, is_of_v6) &&
                     (word.find("::") != std::string_view::npos || std::ranges::count(word, ':') == 7);
  return is_v6 || (std::ranges::count(word, '.') == 3 && http::is_ip_address(word.substr(0, word.find(':'))));
}

bool is_host_name(std::string_view word) {
  const std::string_view name = take_until(word, ':');
  const std::string_view last = name.substr(name.rfind('.') + 1);
  const auto is_of_name = [](char c) {
    return is_letter(c) || is_digit(c) || c == '.' || c == '-' || c == '_';
  };
  return last.size() > 1 && last.size() < name.size() && std::ranges::all_of(last, is_letter) &&
         std::ranges::all_of(name, is_of_name) && (word.empty() || parse_digits(word));
}

// The client is the last address, or the first of the list that it ends. With none, it is where the plain
// log has it. The result is the number of words.
std::size_t read_before_time(std::string_view text, LogLine& line) {
  boost::container::small_vector<std::string_view, 16> words;
  while (!trim(text).empty()) words.push_back(take_word(text));
  if (words.empty()) throw BadRow("nothing before the time names the client");
  std::size_t client = words.size();
  while (client > 0 && !is_client_address(words[client - 1])) --client;
  client = client > 0 ? client - 1 : words.size() - std::min(words.size(), kPlainWords);
  while (client > 0 && words[client - 1].ends_with(',')) --client;
  line.client = words[client].substr(0, words[client].find(','));
  if (client > 0) {
    const std::string_view before = words[client - 1];
    const bool has_port =
        parse_digits(before.substr(before.rfind(':') + 1)) && std::ranges::count(before, ':') == 1;
    if (!before.ends_with(':') && (has_port || is_host_name(before))) line.host = before;
  }
  // The last word is the user, whose name may have a dot.
  for (std::size_t i = client + 1; i + 1 < words.size() && line.host.empty(); ++i) {
    if (is_host_name(words[i])) line.host = words[i];
  }
  return words.size();
}

// The result is the number of fields that say nothing that is known.
std::size_t read_after_agent(std::string_view text, LogLine& line) {
  std::size_t unknown = 0;
  for (text = trim(text); !text.empty(); text = trim(text)) {
    std::string_view name;
    const std::size_t mark = text.find_first_of("= \"");
    if (mark != std::string_view::npos && text[mark] == '=' && !text.starts_with("bytes="))
      name = take_until(text, '=');
    const std::string_view field = text.starts_with('"') ? take_quoted(text) : take_until(text, ' ');
    if (field.starts_with("bytes=")) {
      if (line.range.empty()) line.range = field;
    } else if (field.starts_with("bytes ")) {
      line.content_range = field;
    } else if (line.host.empty() && (name.empty() ? is_host_name(field) : iequals(name, "host"))) {
      line.host = field;
    } else if (field != "-") {
      ++unknown;
    }
  }
  return unknown;
}

std::string describe_guesses(const LogLine& line) {
  return concat("has more than the combined log's fields. In its first such line the client is taken to be ",
                quote(line.client),
                line.host.empty() ? ", with no host" : concat(", and the host ", quote(line.host)),
                line.range.empty() ? "" : concat(", and the range ", quote(line.range)),
                "; give --log-format if that is wrong");
}

}  // namespace

bool is_combined_line(std::string_view line) {
  const std::size_t end = line.find(kAfterTime);
  return end != std::string_view::npos && line.find(" [") < end;
}

bool read_combined_line(std::string_view line, TraceBuilder& builder, std::string& guesses) {
  if (!is_combined_line(line)) throw BadRow("is not a line of nginx's combined log");
  const std::size_t time_end = line.find(kAfterTime);
  const std::size_t time_begin = line.rfind('[', time_end) + 1;
  LogLine fields;
  fields.time = line.substr(time_begin, time_end - time_begin);
  const std::size_t words = read_before_time(line.substr(0, time_begin - 1), fields);
  std::string_view rest = line.substr(time_end + 1);
  fields.request = take_quoted(rest);
  fields.status = take_word(rest);
  fields.bytes = take_word(rest);
  take_quoted(rest);
  fields.user_agent = take_quoted(rest);
  const bool has_more = read_after_agent(rest, fields) > 0 || words != kPlainWords || !fields.host.empty();
  if (has_more && guesses.empty()) guesses = describe_guesses(fields);
  return add_log_line(fields, builder);
}

}  // namespace ringcast::sim
