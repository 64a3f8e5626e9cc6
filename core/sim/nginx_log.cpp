// Reads ADDRESS - USER [TIME] "REQUEST" STATUS BYTES "REFERER" "AGENT", and ignores what follows.
#include "core/base/bad_input.h"
#include "core/http/date.h"
#include "core/sim/logs.h"
#include "core/sim/trace_builder.h"

namespace ringcast::sim {
namespace {

constexpr std::string_view kTimeLayout = "10/Oct/2026:13:55:36 +0200";
constexpr std::string_view kAfterTime = "] \"";

std::optional<double> parse_time(std::string_view text) {
  if (text.size() != kTimeLayout.size()) return std::nullopt;
  // As an HTTP date, whose day of the week is not checked.
  const auto date = http::parse_date(concat("Mon, ", text.substr(0, 2), " ", text.substr(3, 3), " ",
                                            text.substr(7, 4), " ", text.substr(12, 8), " GMT"));
  const char sign = text[21];
  const auto hours = parse_digits(text.substr(22, 2));
  const auto minutes = parse_digits(text.substr(24));
  if (!date || !hours || !minutes || (sign != '+' && sign != '-')) return std::nullopt;
  const auto zone = static_cast<double>(*hours * 3600 + *minutes * 60);
  return static_cast<double>(date->time_since_epoch().count()) - (sign == '+' ? zone : -zone);
}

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

std::uint64_t whole_number(std::string_view name, std::string_view text) {
  const auto number = parse_digits(text);
  if (!number) throw BadRow(concat(name, ": ", quote(text), " is not a whole number"));
  return *number;
}

}  // namespace

bool is_nginx_line(std::string_view line) {
  const std::size_t end = line.find(kAfterTime);
  return end != std::string_view::npos && line.find(" [") < end;
}

bool read_nginx_line(std::string_view line, TraceBuilder& builder) {
  if (!is_nginx_line(line)) throw BadRow("is not a line of nginx's combined log");
  const std::size_t time_end = line.find(kAfterTime);
  const std::size_t time_begin = line.rfind('[', time_end) + 1;
  const std::string_view written_time = line.substr(time_begin, time_end - time_begin);
  const auto time = parse_time(written_time);
  if (!time) throw BadRow(concat("time: ", quote(written_time), " is not like ", kTimeLayout));

  Request request;
  request.time = *time;
  std::string_view rest = line.substr(time_end + 1);
  request.client = take_word(line);
  std::string_view request_line = take_quoted(rest);
  const std::uint64_t status = whole_number("status", take_word(rest));
  const std::string_view bytes = take_word(rest);
  request.length = bytes == "-" ? 0 : whole_number("bytes", bytes);
  if (!is_delivery(take_word(request_line), status, request.length)) return false;
  request.target = trim(request_line.substr(0, request_line.rfind(" HTTP/")));
  if (request.target.empty()) throw BadRow("the request has no target");
  take_quoted(rest);
  request.user_agent = take_quoted(rest);
  if (status == 200) request.offset = 0;
  builder.add(request);
  return true;
}

}  // namespace ringcast::sim
