// Makes a request of the fields of any log that is not Ringcast's own.
#include "core/base/bad_input.h"
#include "core/http/range.h"
#include "core/http/url.h"
#include "core/sim/log_time.h"
#include "core/sim/logs.h"
#include "core/sim/trace_builder.h"

namespace ringcast::sim {
namespace {

std::string_view given(std::string_view field) { return field == "-" ? "" : field; }

std::uint64_t whole_number(std::string_view name, std::string_view text) {
  const auto number = parse_digits(text);
  if (!number) throw BadRow(concat(name, ": ", quote(text), " is not a whole number"));
  return *number;
}

LogTime time_of(const LogLine& line) {
  const auto number = parse_decimal(line.time);
  std::optional<LogTime> time = number ? LogTime{in_seconds(*number)} : parse_log_date(line.time);
  if (!time)
    throw BadRow(concat("time: ", quote(line.time),
                        " is not like 10/Oct/2026:13:55:36 +0200 or 2026-10-10T13:55:36Z"));
  time->seconds -= std::clamp(parse_decimal(line.seconds_taken).value_or(0), 0.0, kMaxSeconds);
  return *time;
}

// Some logs count the response's head among its bytes, which a stated length or range corrects.
void place_in_object(const LogLine& line, bool is_partial, Request& request) {
  if (!is_partial) {
    request.offset = 0;
    request.size = parse_digits(line.content_length);
    if (request.size == 0) request.size.reset();
    request.length = std::min(request.length, request.size.value_or(request.length));
    return;
  }
  const http::RangeSet asked = http::parse_range(given(line.range));
  std::optional<http::ContentRange> sent = http::parse_content_range(given(line.content_range));
  if (!sent && asked.specs.size() == 1 && !asked.specs.front().suffix)
    sent = {asked.specs.front().range, std::nullopt};
  if (!sent) return;
  request.offset = sent->range.begin;
  request.size = sent->length;
  request.length = std::min(request.length, sent->range.size());
}

// nginx writes its quotes as \x22 or \".
std::string_view session_of(std::string_view field) {
  const std::size_t at = field.find("sid=");
  return at == std::string_view::npos ? "" : field.substr(at, field.find(',', at) - at);
}

}  // namespace

bool add_log_line(const LogLine& line, TraceBuilder& builder) {
  const LogTime time = time_of(line);
  const std::uint64_t status = whole_number("status", line.status);
  Request request;
  request.length = line.bytes == "-" ? 0 : whole_number("bytes", line.bytes);
  std::string_view target = line.target;
  std::string_view method = line.method;
  if (!line.request.empty()) {
    target = trim(line.request);
    method = take_until(target, ' ');
    target = trim(target.substr(0, target.rfind(" HTTP/")));
  }
  if (!is_delivery(method, status, request.length)) return false;
  if (given(target).empty()) throw BadRow("the request has no target");
  const bool lacks_query = !given(line.query).empty() && target.find('?') == std::string_view::npos;
  const std::string whole = lacks_query ? concat(target, "?", line.query) : "";
  request.target = lacks_query ? std::string_view(whole) : target;
  request.time = time.seconds;
  request.zone_seconds = time.zone_seconds;
  const std::string_view session = session_of(line.session);
  request.is_session = !session.empty();
  request.client = request.is_session ? session : line.client;
  request.user_agent = line.user_agent;
  const auto authority = http::parse_authority(given(line.host));
  request.host = authority ? authority->host : given(line.host);
  place_in_object(line, status == 206, request);
  builder.add(request);
  return true;
}

}  // namespace ringcast::sim
