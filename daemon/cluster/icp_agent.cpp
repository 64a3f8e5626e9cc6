#include "daemon/cluster/icp_agent.h"

#include <spdlog/spdlog.h>
#include <sys/socket.h>

#include "core/peer/icp.h"
#include "daemon/site/usage_error.h"
#include "net/io/reply.h"

namespace ringcast {
namespace {

using Opcode = peer::IcpMessage::Opcode;

// A peer is still asked after this many, so that it is seen to recover, but is no longer waited for.
constexpr unsigned kMaxUnanswered = 5;

net::Address address_of(const std::string& host, std::uint16_t port, std::optional<bool> is_v6) {
  const net::Lookup lookup = net::look_up(host, port);
  for (const net::Address& address : lookup.addresses) {
    if (is_v6.value_or(address.is_v6()) == address.is_v6()) return address;
  }
  throw UsageError(concat("icp: cannot use ", host, ": ",
                          lookup.error.empty() ? "it has no address of icp.listen's family" : lookup.error));
}

}  // namespace

IcpAgent::IcpAgent(const config::Config& config, net::Resolver& resolver, Holds holds)
    : holds_(std::move(holds)),
      timeout_(config.icp.timeout),
      address_(address_of(config.icp.listen.host, config.icp.listen.port, std::nullopt)),
      socket_(socket(address_.data()->sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0)) {
  socklen_t size = net::Address::kMaxSize;
  if (!socket_ || bind(socket_.get(), address_.data(), address_.size()) != 0 ||
      getsockname(socket_.get(), address_.data(), &size) != 0) {
    throw std::system_error(errno, std::generic_category(), "cannot listen for ICP on " + address_.text());
  }
  for (const config::IcpPeer& each : config.icp.peers) {
    Peer& added = peers_.emplace_back();
    added.sibling = std::make_shared<Sibling>(each.http, "", /*its_own_secret=*/false, resolver,
                                              Sibling::Way{config.peers.timeout});
    added.address = address_of(each.http.host, each.icp_port, address_.is_v6());
    added.sibling->mark_up(net::now());
  }
  thread_ = std::jthread([this](const std::stop_token& stop) { listen(stop); });
}

Sibling* IcpAgent::peer_at(std::string_view ip) const {
  const auto found = std::ranges::find(peers_, ip, [](const Peer& each) { return each.address.ip(); });
  return found == peers_.end() ? nullptr : found->sibling.get();
}

void IcpAgent::send(const std::string& datagram, const net::Address& to) const {
  sendto(socket_.get(), datagram.data(), datagram.size(), MSG_DONTWAIT, to.data(), to.size());
}

// Shutting a datagram socket down reports ENOTCONN, and still wakes its reader.
void IcpAgent::listen(const std::stop_token& stop) {
  const std::stop_callback wake(stop, [this] { shutdown(socket_.get(), SHUT_RD); });
  std::string buffer(peer::kMaxIcpBytes, '\0');
  while (!stop.stop_requested()) {
    net::Address from;
    socklen_t size = net::Address::kMaxSize;
    const ssize_t bytes = recvfrom(socket_.get(), buffer.data(), buffer.size(), 0, from.data(), &size);
    if (bytes > 0 && peer_at(from.ip()) != nullptr) receive(std::string_view(buffer).substr(0, bytes), from);
  }
}

void IcpAgent::receive(std::string_view datagram, const net::Address& from) {
  const auto message = peer::decode_icp(datagram);
  if (!message) return;
  if (message->opcode == Opcode::query)
    return send(
        peer::encode_icp({holds_(message->url) ? Opcode::hit : Opcode::miss, message->request, message->url}),
        from);

  const auto sender =
      std::ranges::find(peers_, from.text(), [](const Peer& each) { return each.address.text(); });
  if (sender == peers_.end()) return;
  const bool was_awaited = sender->sibling->is_up();
  const std::lock_guard lock(mutex_);
  const auto query = queries_.find(message->request);
  // An answer that comes too late is no sign of health, but for a peer that wasn't waited for.
  if (query != queries_.end() || !was_awaited) sender->unanswered = 0;
  if (sender->sibling->mark_up(net::now())) spdlog::info("sibling {} is up", sender->sibling->address);
  if (query == queries_.end() || query->second.url != message->url || !was_awaited) return;
  const bool is_hit = message->opcode == Opcode::hit;
  if (!is_hit && --query->second.awaited > 0) return;
  query->second.answer(is_hit ? sender->sibling : nullptr);
  queries_.erase(query);
}

net::Task<SiblingPtr> IcpAgent::find(net::Loop& loop, std::string url) {
  if (url.size() > peer::kMaxIcpBytes / 2) co_return nullptr;
  net::Reply<SiblingPtr> reply(loop);
  const std::size_t awaited =
      std::ranges::count_if(peers_, [](const Peer& each) { return each.sibling->is_up(); });
  std::uint32_t request = 0;
  {
    const std::lock_guard lock(mutex_);
    request = next_request_++;
    if (awaited > 0) queries_[request] = {url, awaited, reply.giver()};
  }
  const std::string datagram = peer::encode_icp({Opcode::query, request, url});
  for (const Peer& each : peers_) send(datagram, each.address);
  if (awaited == 0) co_return nullptr;

  const std::optional<SiblingPtr> found = co_await reply.wait(net::now() + timeout_);
  if (found) co_return *found;
  for (Peer& each : peers_) {
    if (++each.unanswered < kMaxUnanswered || !each.sibling->mark_down(net::now())) continue;
    ++each.sibling->failures;
    spdlog::warn("sibling {} is down: it answers no ICP query in time", each.sibling->address);
  }
  const std::lock_guard lock(mutex_);
  queries_.erase(request);
  co_return nullptr;
}

}  // namespace ringcast
