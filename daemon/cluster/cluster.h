// This node among its siblings: who they are, who has or owns what, and who owes whom.
#pragma once

#include <functional>
#include <map>

#include "core/peer/favours.h"
#include "daemon/cluster/sibling.h"

namespace ringcast {

// Thread-safe.
class Cluster {
 public:
  using Members = std::shared_ptr<const std::vector<SiblingPtr>>;

  // `address` is the peer listener's, if there is one. Throws UsageError without a secret.
  Cluster(const config::Config& config, net::Resolver& resolver, const net::TlsSource* tls,
          const std::optional<net::Address>& address);

  [[nodiscard]] Members members() const;
  // Those that the settings name: the present members where nothing about them differs. Throws UsageError
  // without a secret.
  [[nodiscard]] std::vector<SiblingPtr> listed_in(const config::Peers& peers) const;
  // The members are those of these two together. Each returns the new ones.
  std::vector<SiblingPtr> set_listed(std::vector<SiblingPtr> listed);
  std::vector<SiblingPtr> set_discovered(std::vector<net::Address> addresses);

  // The names of nodes that DNS has lately ceased to list, and that are not back under another address.
  std::vector<std::string> missing_nodes();

  // Whom to ask for the start of a range, and up to where. Without a sibling, the origin is to give that
  // much.
  struct Choice {
    SiblingPtr sibling;
    std::uint64_t end = 0;
  };
  [[nodiscard]] Choice choose(std::string_view key, http::ByteRange range) const;
  // Null if it is this node.
  [[nodiscard]] SiblingPtr owner_of(std::string_view key, std::uint64_t offset) const;

  // Takes it out of use until it answers a poll again, and ends the waits for it.
  void fail(const SiblingPtr& sibling, std::string_view why);
  std::function<void(const SiblingPtr&)> on_down;  // Set before any loop runs.

  // Who sent a request.
  struct Caller {
    Signature signature;
    Ticket ticket;
    SiblingPtr sibling;  // Null for a holder of the cluster's secret that isn't a member.
  };
  [[nodiscard]] std::optional<Caller> identify(const http::Request& request) const;

  // These three count favours.
  void count_received(const Sibling& sibling, std::uint64_t bytes);
  void count_sent(Sibling* sibling, std::uint64_t bytes);
  bool has_bandwidth_for(const Sibling* sibling);
  auto with_ledger(auto use) {
    const std::lock_guard lock(ledger_mutex_);
    return use(ledger_);
  }

  // Lines for every sibling of a shard, which are dropped if too many wait.
  void add_sightings(std::string_view lines);
  std::string take_sightings();

  const config::Peers& settings;
  const std::string name;
  const std::uint64_t instance = random_number();
  ReplayWindow tickets;
  // The same on every node with this secret, so that a viewer has one name whichever it asks.
  [[nodiscard]] std::uint64_t viewer_seed() const;

 private:
  std::vector<SiblingPtr> update_members();

  net::Resolver& resolver_;
  const net::TlsSource* tls_;
  const std::uint64_t name_hash_;
  std::string secret_;

  std::mutex membership_mutex_;  // Taken before the next.
  std::vector<SiblingPtr> listed_;
  std::vector<net::Address> discovered_;
  std::map<std::string, Instant> departures_;

  mutable std::mutex mutex_;
  Members members_ = std::make_shared<std::vector<SiblingPtr>>();

  std::mutex sightings_mutex_;
  std::string sightings_;

  std::mutex ledger_mutex_;
  peer::Ledger ledger_;
  peer::Shares shares_;
};

}  // namespace ringcast
