#include "core/sim/trace_builder.h"

#include <cmath>
#include <utility>

#include "core/base/bad_input.h"
#include "core/http/url.h"
#include "core/sim/estimate.h"

namespace ringcast::sim {
namespace {

constexpr std::size_t kGrowth = 8;

// These begin a client's name, so that a session is never taken for an address.
constexpr std::string_view kSession = "s";
constexpr std::string_view kAddress = "a";

std::string session_in(std::string_view target) {
  const auto cmcd = http::find_parameter(target, "CMCD");
  if (!cmcd) return {};
  constexpr std::string_view kSid = ",sid=\"";
  const std::string pairs = concat(",", http::percent_decoded(*cmcd));
  const std::size_t at = pairs.find(kSid);
  if (at == std::string::npos) return {};
  std::string_view value = std::string_view(pairs).substr(at + kSid.size());
  return std::string(take_until(value, '"'));
}

void check(const Request& request) {
  if (std::abs(request.time) > kMaxSeconds) throw BadRow("time: is too large to be in seconds");
  if (request.length == 0) throw BadRow("length: is 0");
  const std::uint64_t end = request.offset.value_or(0) + request.length;
  if (request.size && end > *request.size) {
    throw BadRow(concat("offset ", request.offset.value_or(0), " and length ", request.length,
                        " go past size ", *request.size));
  }
  if (request.size.value_or(end) > kMaxObjectBytes)
    throw BadRow(concat("the object is larger than ", format_size(kMaxObjectBytes)));
}

std::uint32_t number_within_limits(Names& names, std::string_view name, std::string_view plural) {
  const std::uint32_t number = names.number(name);
  if (names.size() <= kMaxNames && names.bytes() <= kMaxNameBytes) return number;
  throw BadFile(concat("the trace has more than ", kMaxNames, " distinct ", plural, ", or more than ",
                       format_size(kMaxNameBytes), " of them"));
}

// Numbers the names again by first use, so that the order of the input leaves no mark on the trace.
LargeVector<std::string> renumber(const Names& names, LargeVector<Row>& rows, std::uint32_t Row::* member) {
  constexpr std::uint32_t kUnseen = UINT32_MAX;
  LargeVector<std::uint32_t> numbers(names.size(), kUnseen);
  LargeVector<std::string> ordered;
  ordered.reserve(names.size());
  for (Row& row : rows) {
    std::uint32_t& number = numbers[row.*member];
    if (number == kUnseen) {
      number = static_cast<std::uint32_t>(ordered.size());
      ordered.emplace_back(names[row.*member]);
    }
    row.*member = number;
  }
  return ordered;
}

}  // namespace

void TraceBuilder::write_url(const Request& request, std::string& url) {
  const bool is_path = request.target.starts_with('/');
  if (is_path && request.host.empty() && request.target.find('?') == std::string_view::npos) {
    url = request.target;
    return;
  }
  const auto whole = is_path ? std::nullopt : http::parse_url(request.target);
  http::normalise_host(whole ? whole->authority.host : request.host, host_);
  http::make_key(url, "", "", whole ? whole->target : request.target, rules_);
  // The key begins with the two blanks that follow its empty site and host.
  url.replace(0, 2, host_);
}

void TraceBuilder::number_waiting_urls() {
  const auto urls = std::span(waiting_urls_).first(std::exchange(waiting_, 0));
  urls_.prefetch(urls);
  auto row = rows_.end() - std::ssize(urls);
  for (const std::string& url : urls) (row++)->url = number_within_limits(urls_, url, "URLs");
}

std::uint32_t TraceBuilder::number_client(const Request& request) {
  name_.clear();
  if (const std::string session = session_in(request.target); !session.empty()) {
    append(name_, kSession, session);
  } else if (request.is_session) {
    append(name_, kSession, request.client);
  } else {
    append(name_, kAddress, request.client, " ", request.user_agent);
  }
  name_ += file_;
  return number_within_limits(clients_, name_, "clients");
}

void TraceBuilder::add(const Request& request) {
  check(request);
  if (rows_.size() == kMaxRows) throw BadFile(concat("the trace has more than ", kMaxRows, " requests"));
  if (!zone_seconds_) zone_seconds_ = request.zone_seconds;
  if (!request.offset || !request.size) ++estimated_;
  // Capacity that is never touched costs nothing, and each move of the rows does.
  if (rows_.size() == rows_.capacity()) rows_.reserve(std::min(kGrowth * rows_.size(), kMaxRows));
  rows_.push_back({request.time, number_client(request), 0, request.offset.value_or(kUnknown), request.length,
                   request.size.value_or(kUnknown)});
  write_url(request, waiting_urls_[waiting_]);
  if (++waiting_ == waiting_urls_.size()) number_waiting_urls();
}

Trace TraceBuilder::finish() && {
  number_waiting_urls();
  Trace trace;
  trace.rows = std::move(rows_);
  if (!std::ranges::is_sorted(trace.rows, {}, &Row::time))
    std::ranges::stable_sort(trace.rows, {}, &Row::time);
  const double start = trace.rows.empty() ? 0 : trace.rows.front().time;
  for (Row& row : trace.rows) row.time -= start;
  trace.began = start;
  trace.zone_seconds = zone_seconds_;
  trace.urls = renumber(urls_, trace.rows, &Row::url);
  for (const std::string& name : renumber(clients_, trace.rows, &Row::client)) {
    trace.is_session.push_back(name.starts_with(kSession));
    if (!file_.empty())
      trace.files.push_back(
          static_cast<std::uint32_t>(parse_digits(name.substr(name.rfind('@') + 1)).value_or(0)));
  }
  if (estimated_ > 0) estimate_ranges(trace, kMaxObjectBytes);
  return trace;
}

}  // namespace ringcast::sim
