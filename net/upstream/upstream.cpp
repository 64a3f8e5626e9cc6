#include "net/upstream/upstream.h"

#include <spdlog/spdlog.h>

#include "core/base/text.h"

namespace ringcast::net {
namespace {

using namespace std::chrono_literals;

constexpr Duration kDownFor = 5s;
constexpr Duration kIdleTimeout = 30s;
constexpr std::size_t kMaxIdlePerEndpoint = 128;
constexpr unsigned kMaxTimeouts = 2;

// Once an address has rested, one request is let through to try it, and the others keep away meanwhile.
bool may_try(Endpoint& endpoint) {
  Instant until = endpoint.down_until;
  return until == Instant{} ||
         (until <= now() && endpoint.down_until.compare_exchange_strong(until, now() + kDownFor));
}

bool is_our_own(Error error) { return error == Error::cancelled || error == Error::exhausted; }

void note_health(const ServerGroup& group, Endpoint& endpoint, const Upstream::Result& result) {
  const Error error = result.error;
  if (is_our_own(error) || error == Error::malformed || error == Error::head_too_large) return;
  const bool healthy = error == Error::none;
  const bool was_healthy = endpoint.down_until.exchange(healthy ? Instant{} : now() + kDownFor) == Instant{};
  if (was_healthy == healthy || group.allows) return;
  if (healthy) return spdlog::info("{} answers again", endpoint.name);
  const TlsSession* tls = result.connection ? result.connection->channel().tls() : nullptr;
  const bool has_detail = tls != nullptr && !tls->problem().empty();
  spdlog::warn("{} is failing: {}{}", endpoint.name, describe(error),
               has_detail ? ": " + tls->problem() : "");
}

}  // namespace

void Upstream::Return::operator()(UpstreamConnection* connection) const {
  std::unique_ptr<UpstreamConnection> owned(connection);
  upstream->leased_.erase(connection);
  if (!upstream->loop_.shutting_down() && owned->prepare_for_reuse()) {
    auto& idle = upstream->idle_[owned->pool()];
    if (idle.size() < kMaxIdlePerEndpoint) return idle.push_back({std::move(owned), now()});
  }
  --upstream->connections_;
}

Upstream::Upstream(Loop& loop, Resolver& resolver, std::size_t max_connections)
    : loop_(loop), resolver_(resolver), max_connections_(max_connections) {}

Task<> Upstream::sweep() {
  for (bool running = true; running;) {
    running = co_await loop_.sleep(kIdleTimeout / 6);
    close_idle(running ? now() - kIdleTimeout : kNever);
  }
}

void Upstream::close_idle(Instant older_than) {
  for (auto& [name, idle] : idle_) {
    for (; !idle.empty() && idle.front().since < older_than; idle.pop_front()) --connections_;
  }
  std::erase_if(idle_, [](const auto& entry) { return entry.second.empty(); });
}

Upstream::Lease Upstream::lease(const ServerGroup& group, std::unique_ptr<UpstreamConnection> connection) {
  leased_[connection.get()] = &group;
  return {connection.release(), {this}};
}

void Upstream::cancel(const ServerGroup& group) {
  for (const auto& [connection, its_group] : leased_) {
    if (its_group != &group) continue;
    connection->forbid_reuse();
    connection->channel().socket().cancel();
  }
}

// A connection that was checked for one name, against one set of authorities, is good for no other.
std::string Upstream::Candidate::pool() const {
  if (member->tls == nullptr) return endpoint->name;
  return concat(endpoint->name, " ", member->tls_name, " ", member->tls->edition());
}

Upstream::Lease Upstream::take_idle(const ServerGroup& group, const Candidate& candidate) {
  for (auto& idle = idle_[candidate.pool()]; !idle.empty(); --connections_) {
    auto connection = std::move(idle.back().connection);
    idle.pop_back();
    // Bytes that nobody asked for would be taken for the next response.
    if (connection->channel().is_quiet()) return lease(group, std::move(connection));
  }
  return nullptr;
}

Task<Error> Upstream::find_candidates(const ServerGroup& group, unsigned skip,
                                      std::vector<Candidate>& found) {
  Resolver& resolver = group.resolver != nullptr ? *group.resolver : resolver_;
  for (const auto& member : group.members) {
    for (auto& endpoint : resolver.known(member.name)) found.push_back({&member, std::move(endpoint)});
  }
  for (const auto& member : group.members) {
    if (!found.empty()) break;
    Endpoints endpoints = co_await resolver.resolve(member.name, loop_, group.connect_timeout);
    for (auto& endpoint : endpoints) found.push_back({&member, std::move(endpoint)});
  }
  if (found.empty()) co_return Error::dns;
  if (group.allows)
    std::erase_if(found, [&](const Candidate& each) { return !group.allows(each.endpoint->address); });
  if (found.empty()) co_return Error::forbidden;
  const std::size_t first = (skip + (group.round_robin ? turn_++ : 0)) % found.size();
  std::ranges::rotate(found, found.begin() + static_cast<std::ptrdiff_t>(first));
  // Failing addresses go last, not away: when all have failed, any of them may be back.
  std::ranges::stable_partition(found, [](const Candidate& each) { return may_try(*each.endpoint); });
  co_return Error::none;
}

Task<Upstream::Result> Upstream::connect(const ServerGroup& group, const Candidate& candidate) {
  const ServerGroup::Member& member = *candidate.member;
  Result result{nullptr, Error::exhausted, &member};
  if (connections_ >= max_connections_) close_idle(kNever);
  if (connections_ >= max_connections_) co_return result;
  result.connection = lease(group, std::make_unique<UpstreamConnection>(loop_, candidate.pool()));
  ++connections_;
  Channel& channel = result.connection->channel();
  result.error = co_await channel.socket().connect(candidate.endpoint->address, group.connect_timeout);
  if (result.error != Error::none || member.tls == nullptr) co_return result;
  result.error = co_await channel.start_tls(std::make_unique<TlsSession>(*member.tls, member.tls_name),
                                            now() + group.connect_timeout);
  if (result.error == Error::timeout) result.error = Error::connect_timeout;
  co_return result;
}

std::string Upstream::head_for(const ServerGroup& group, const ServerGroup::Member& member,
                               const UpstreamRequest& request) {
  UpstreamRequest sent{request.method,
                       concat(request.target == "*" ? "" : member.path_prefix, request.target),
                       request.host.empty() ? member.authority : request.host, request.field_lines};
  if (group.sign) group.sign(sent, request.target);
  return concat(sent.method, " ", sent.target, " HTTP/1.1\r\nHost: ", sent.host, "\r\n", sent.field_lines,
                "\r\n", request.body);
}

Task<Upstream::Result> Upstream::try_candidate(const ServerGroup& group, const Candidate& candidate,
                                               const UpstreamRequest& request) {
  const std::string head = head_for(group, *candidate.member, request);
  Result result{nullptr, Error::none, candidate.member};
  if (request.skip == 0) result.connection = take_idle(group, candidate);
  for (bool pooled = result.connection != nullptr;; pooled = false) {
    if (!pooled) result = co_await connect(group, candidate);
    if (result.error != Error::none) break;
    UpstreamConnection& connection = *result.connection;
    result.error = co_await connection.channel().write(head, request.response_timeout);
    if (result.error == Error::none) {
      result.error = co_await connection.read_head(request.method == "HEAD", now() + request.response_timeout,
                                                   request.on_interim);
    }
    if (!pooled || result.error != Error::closed || connection.was_answered()) break;
  }
  note_health(group, *candidate.endpoint, result);
  if (result.error != Error::none) result.connection.reset();
  co_return result;
}

Task<Upstream::Result> Upstream::fetch(const ServerGroup& group, const UpstreamRequest& request) {
  std::vector<Candidate> all;
  Result best;
  best.error = co_await find_candidates(group, request.skip, all);
  unsigned timeouts = 0;
  for (const Candidate& candidate : all) {
    Result result = co_await try_candidate(group, candidate, request);
    const unsigned status = result.connection ? result.connection->response().status : 0;
    const bool final = (status != 0 && (status < 502 || status > 504)) || is_our_own(result.error) ||
                       (result.error == Error::timeout && ++timeouts == kMaxTimeouts);
    if (result.connection || !best.connection) best = std::move(result);
    if (final) break;
  }
  co_return best;
}

Task<Upstream::Result> Upstream::dial(const ServerGroup& group) {
  std::vector<Candidate> all;
  Result result;
  result.error = co_await find_candidates(group, 0, all);
  for (const Candidate& candidate : all) {
    result = co_await connect(group, candidate);
    note_health(group, *candidate.endpoint, result);
    if (result.error == Error::none) break;
    result.connection.reset();
  }
  co_return result;
}

Task<Upstream::Result> Upstream::open(const ServerGroup& group, const UpstreamRequest& request) {
  Result result = co_await dial(group);
  if (!result.connection) co_return result;
  const std::string head = head_for(group, *result.member, request);
  result.error = co_await result.connection->channel().write(head, request.response_timeout);
  if (result.error != Error::none) result.connection.reset();
  co_return result;
}

}  // namespace ringcast::net
