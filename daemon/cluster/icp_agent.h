// Asks and answers ICP queries (RFC 2186), so that Squid and its like can be siblings.
#pragma once

#include <deque>
#include <functional>
#include <map>
#include <thread>

#include "daemon/cluster/sibling.h"
#include "net/io/descriptor.h"

namespace ringcast {

// It heeds only the listed addresses. Thread-safe.
class IcpAgent {
 public:
  struct Peer {
    SiblingPtr sibling;
    net::Address address;
    std::atomic<unsigned> unanswered = 0;
  };

  // Whether to claim a URL. It is called on the agent's own thread.
  using Holds = std::function<bool(std::string_view url)>;

  // Throws if the address can't be bound, or a peer's name doesn't resolve.
  IcpAgent(const config::Config& config, net::Resolver& resolver, Holds holds);

  // The first peer to claim the URL. It waits only for those that have been answering.
  net::Task<SiblingPtr> find(net::Loop& loop, std::string url);
  // Null unless a peer has this address.
  [[nodiscard]] Sibling* peer_at(std::string_view ip) const;
  [[nodiscard]] const std::deque<Peer>& peers() const { return peers_; }
  [[nodiscard]] const net::Address& address() const { return address_; }

 private:
  struct Query {
    std::string url;
    std::size_t awaited = 0;
    std::function<void(SiblingPtr)> answer;
  };

  void listen(const std::stop_token& stop);
  void receive(std::string_view datagram, const net::Address& from);
  void send(const std::string& datagram, const net::Address& to) const;

  const Holds holds_;
  const Duration timeout_;
  net::Address address_;
  net::Descriptor socket_;
  std::deque<Peer> peers_;
  std::mutex mutex_;
  std::map<std::uint32_t, Query> queries_;
  std::uint32_t next_request_ = static_cast<std::uint32_t>(random_number());
  std::jthread thread_;
};

}  // namespace ringcast
