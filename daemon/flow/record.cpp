#include "daemon/flow/record.h"

#include <fmt/format.h>

#include <boost/locale/utf.hpp>

#include "core/http/url.h"

namespace ringcast {
namespace {

constexpr int kAccessLogVersion = 1;
constexpr std::size_t kBatchBytes = 32 * kKiB;

// A client's bytes need not be UTF-8, which JSON must be. Those that aren't are written as Latin-1.
void append_text(std::string& line, std::string_view name, std::string_view text) {
  namespace utf = boost::locale::utf;
  const auto is_plain = [](char c) { return c >= ' ' && c <= '~' && c != '"' && c != '\\'; };
  append(line, ",\"", name, "\":\"");
  for (const char* at = text.data(); at != text.data() + text.size();) {
    const char* next = std::find_if_not(at, text.data() + text.size(), is_plain);
    line.append(at, next - at);
    if (at = next; at == text.data() + text.size()) break;
    const utf::code_point point = utf::utf_traits<char>::decode(next, text.data() + text.size());
    if (point < 0x80 || !utf::is_valid_codepoint(point)) {
      fmt::format_to(std::back_inserter(line), "\\u{:04x}", static_cast<unsigned char>(*at++));
    } else {
      line.append(std::exchange(at, next), next);
    }
  }
  line += '"';
}

// Formatting it as a double costs far more.
template <typename Unit>
void append_seconds(std::string& line, std::string_view name, Unit time) {
  constexpr auto kPerSecond = Unit::period::den;
  const auto count = std::max<std::int64_t>(0, time.count());
  append(line, ",\"", name, "\":", count / kPerSecond);
  const std::size_t point = line.size();
  append(line, kPerSecond + count % kPerSecond);
  line[point] = '.';
}

// A token may also be inside CMCD's hint of the next URL, or in a request for another site or for none.
std::string target_to_log(const Call& call) {
  const std::vector<std::string>& names = call.generation->sites.token_names();
  std::string target(call.request.target);
  if (names.empty()) return target;
  for (const std::string& name : names) target = access::take_token(target, name).target;
  return http::without_parameters(target,
                                  [](std::string_view parameter) { return parameter.starts_with("CMCD="); });
}

void append_line(std::string& line, const Call& call, Result result) {
  using namespace std::chrono;
  const http::Request& request = call.request;
  const Instant arrived = call.exchange.arrived();
  const auto taken = net::now() - arrived;
  append(line, R"({"v":)", kAccessLogVersion);
  append_seconds(line, "time", round<milliseconds>(system_clock::now().time_since_epoch() - taken));
  append_text(line, "client", call.client_text());
  append_text(line, "method", request.method);
  append_text(line, "host", request.host);
  append_text(line, "target", target_to_log(call));
  if (request.version == "2") line += R"(,"http2":true)";
  if (call.exchange.link().is_tls) line += R"(,"tls":true)";
  if (call.site != nullptr) append_text(line, "site", call.site->settings.name);
  append(line, R"(,"status":)", call.exchange.status(), R"(,"bytes":)", call.exchange.body_bytes());
  if (call.outcome.part) append(line, R"(,"offset":)", call.outcome.part->range.begin);
  if (call.outcome.part && call.outcome.part->length) append(line, R"(,"size":)", *call.outcome.part->length);
  append_text(line, "result", kResultNames[static_cast<std::size_t>(result)]);
  for (std::size_t source = 0; source < kSourceNames.size(); ++source) {
    if (call.outcome.sent[source] > 0)
      append(line, ",\"from_", kSourceNames[source], "\":", call.outcome.sent[source]);
  }
  if (call.outcome.cause)
    append_text(line, "error", kCauseNames[static_cast<std::size_t>(*call.outcome.cause)]);
  if (call.exchange.status() != 0)
    append_seconds(line, "first_byte_seconds", round<microseconds>(call.outcome.answered - arrived));
  append_seconds(line, "seconds", round<microseconds>(taken));
  if (!call.client.cmcd.session.empty()) append_text(line, "sid", call.client.cmcd.session);
  append_text(line, "user_agent", http::find(request.fields, "User-Agent").value_or(""));
  line += "}\n";
}

}  // namespace

void record(const Call& call) {
  Worker& worker = call.worker;
  const unsigned status = call.exchange.status();
  Result result = status == 0 ? Result::error : call.outcome.result;
  // A slot may have been evicted after the header claimed a hit.
  if (result == Result::hit && call.outcome.sent[static_cast<std::size_t>(Source::origin)] +
                                       call.outcome.sent[static_cast<std::size_t>(Source::sibling)] >
                                   0)
    result = Result::partial;
  worker.counters.requests[result].add();
  if (status >= 200) worker.counters.responses[std::min(status / 100, 5U) - 2].add();
  if (call.outcome.cause) worker.counters.errors[*call.outcome.cause].add();
  if (call.config().access_log.empty()) return;
  append_line(worker.access_lines, call, result);
  if (worker.access_lines.size() >= kBatchBytes) worker.flush_access_log();
}

}  // namespace ringcast
