#include "daemon/flow/call.h"

#include "core/http/date.h"
#include "core/http/url.h"
#include "daemon/flow/field_rules.h"

namespace ringcast {
namespace {

using namespace std::chrono_literals;

constexpr Duration kClientCheck = 1s;
constexpr std::uint64_t kLeastPacedBitrate = 64'000;

}  // namespace

std::string_view Call::key_for(std::string_view target) const {
  const bool has_port = keying.named_port != 0 && keying.named_port != 80;
  http::make_key(worker.key, site->id, has_port ? named_server().authority() : request.host, target,
                 site->settings.key, keying.spelling);
  if (keying.guest != 0) worker.key.replace(0, site->id.size(), peer::guest_site(keying.guest, site->id));
  return worker.key;
}

void Call::set_cookies(std::string cookies) {
  cookies_ = std::move(cookies);
  std::vector<http::Field> fields(request.fields.begin(), request.fields.end());
  std::erase_if(fields, [](const http::Field& field) { return iequals(field.name, "Cookie"); });
  if (!cookies_.empty()) fields.push_back({"Cookie", cookies_});
  set_fields(std::move(fields));
}

storage::Purpose Call::purpose() const {
  const auto& specs = wants.ranges.specs;
  const bool has_end = specs.size() == 1 && !specs.front().suffix && !asker_.is_cache();
  return {.request = id,
          .watcher = nullptr,
          .is_for_sibling = is_passive(),
          .asked_end = has_end ? specs.front().range.end : 0};
}

bool Call::may_expire() const {
  if (wants.authorization || wants.cookie || site->settings.signing.goes_to_origin ||
      !site->settings.key.rewrites.empty())
    return true;
  for (std::string_view query = http::query_of(request.target); !query.empty();) {
    if (!http::is_players_parameter(take_until(query, '&'))) return true;
  }
  return false;
}

OriginRequest Call::origin_request() {
  const auto for_whom =
      asker_.sibling() != nullptr ? http::find(request.fields, "Ringcast-Client") : std::nullopt;
  OriginRequest made(worker.loop_id, generation, *site, request, for_whom.value_or(client_text()),
                     avoids_siblings);
  if (site->settings.signing.goes_to_origin && asker_.sibling() == nullptr)
    made.sign(exchange.request().target);
  if (!standby_ && may_expire()) standby_ = std::make_shared<Standby>();
  made.use_standby(standby_);
  if (!site->settings.is_forward) return made;
  const net::Link& link = exchange.link();
  const std::string address = link.role == net::Role::interceptor ? link.destination.ip() : "";
  made.direct_to(worker.destinations.servers_for({named_server(), site->settings.connect_timeout, address}));
  return made;
}

void Call::append_trace(std::string& head, std::string_view proxy_error) {
  outcome.answered = net::now();
  if (!asker_.is_operator()) worker.counters.first_byte.observe(outcome.answered - exchange.arrived());
  if (site != nullptr && asker_.sibling() == nullptr) apply_response_rules(*site, exchange.request(), head);

  const std::string& name = config().name;
  append(head, renewal_, "Via: 1.1 ", name, "\r\n");
  outcome.append_status(head, name, proxy_error);
}

void Call::refuse(const Refusal& refusal, std::string_view field_lines) {
  outcome.result = Result::error;
  outcome.cause = refusal.cause;
  outcome.time_left.reset();
  std::string& head = exchange.begin_head(refusal.status);
  append(head, "Date: ", http::format_date(net::date_now()), "\r\nCache-Control: no-store\r\n", field_lines);
  append_trace(head, refusal.proxy_error);
  const bool about_origin = refusal.cause >= Cause::origin_dns;
  exchange.finish_with("text/plain; charset=utf-8",
                       concat(about_origin ? "cannot get this from the origin: " : "", refusal.why, "\n"));
}

void Call::count_sent(Source source, std::size_t bytes) {
  outcome.sent[static_cast<std::size_t>(source)] += bytes;
  if (pacer) pacer->count(bytes);
  if (asker_.is_viewer()) return worker.counters.sent_bytes[source].add(bytes);
  if (SiblingCall* sibling = asker_.sibling()) sibling->served(bytes);
  if (Sibling* icp_peer = asker_.icp_peer()) icp_peer->sent_bytes += bytes;
}

void Call::begin_pacing() {
  const config::Pacing& pacing = site->settings.pacing;
  if (pacing.multiple == 0 || !asker_.is_viewer()) return;
  std::uint64_t bitrate = location ? location->bits_per_second : 0;
  if (bitrate == 0) bitrate = client.cmcd.bits_per_second.value_or(0);
  if (bitrate == 0) bitrate = pacing.bits_per_second;
  if (bitrate > 0)
    pacer.emplace(static_cast<double>(std::max(bitrate, kLeastPacedBitrate)) / 8 * pacing.multiple,
                  pacing.burst_bytes, net::now());
}

net::Task<bool> Call::keep_pace() {
  bool is_running = true;
  while (is_running && pacer && allowance() == 0)
    is_running = co_await worker.loop.sleep(std::chrono::ceil<Duration>(pacer->ready_at() - net::now()));
  if (!is_running) cut_short(Cause::client_closed);
  co_return is_running;
}

bool Call::has_client_left() const {
  return net::now() >= exchange.arrived() + kClientCheck && exchange.client_has_closed();
}

net::Task<bool> Call::wait_for(net::Signal& signal, Instant deadline) {
  worker.counters.waits_begun.add();
  bool has_left = false;
  while (!has_left && net::now() < deadline) {
    const Instant check_at = std::max(exchange.arrived(), client_checked_) + kClientCheck;
    const net::Error error = co_await signal.wait(std::min(deadline, check_at));
    if (net::now() >= check_at) client_checked_ = net::now();
    has_left =
        error == net::Error::cancelled || (client_checked_ >= check_at && exchange.client_has_closed());
    if (error == net::Error::none) break;
  }
  worker.counters.waits_ended.add();
  if (has_left) cut_short(Cause::client_closed);
  co_return !has_left;
}

}  // namespace ringcast
