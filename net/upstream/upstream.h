// Requests to a group of servers, with pooled connections and failover.
#pragma once

#include <atomic>
#include <deque>
#include <memory>
#include <string>
#include <unordered_map>
#include <vector>

#include "net/upstream/resolver.h"
#include "net/upstream/upstream_connection.h"

namespace ringcast::net {

struct UpstreamRequest;

// Servers that hold the same content.
struct ServerGroup {
  struct Member {
    Resolver::NamePtr name;
    std::string authority;
    std::string path_prefix{};
    const TlsSource* tls = nullptr;
    std::string tls_name{};  // See TlsSession.
  };
  std::vector<Member> members;
  bool round_robin = false;  // Otherwise the first healthy address takes everything.
  Duration connect_timeout{3000};
  // For servers that the operator didn't name. It is asked of each address just before connecting.
  std::function<bool(const Address&)> allows{};
  Resolver* resolver = nullptr;  // That of its names, if it isn't the usual one.
  // Changes a request that has its member's host and path prefix. `own_target` is without that prefix.
  std::function<void(UpstreamRequest&, std::string_view own_target)> sign{};
};

struct UpstreamRequest {
  std::string method;
  std::string target;
  std::string host;  // Empty for the chosen member's own.
  std::string field_lines;
  Duration response_timeout{30'000};
  unsigned skip = 0;   // How many healthy addresses to pass over, to reach another server than last time.
  std::string body{};  // Its Content-Length is among the lines.
  UpstreamConnection::OnInterim on_interim{};
};

// Belongs to one loop's thread, but for connections().
class Upstream {
 public:
  struct Return {
    Upstream* upstream;
    void operator()(UpstreamConnection* connection) const;
  };
  // Dropping a lease pools its connection if the response was read to its end, and closes it otherwise.
  using Lease = std::unique_ptr<UpstreamConnection, Return>;

  struct Result {
    Lease connection;
    Error error = Error::none;
    const ServerGroup::Member* member = nullptr;  // Whose connection it is.
  };

  Upstream(Loop& loop, Resolver& resolver, std::size_t max_connections);

  // For a request that may be repeated. It is repeated on a new connection if a pooled one has gone, and on
  // the next address after a failure, a 502, a 503 or a 504. Returns with the response's head read.
  Task<Result> fetch(const ServerGroup& group, const UpstreamRequest& request);
  // For a request that can't be repeated: sends its head on a new connection, and leaves the rest to the
  // caller.
  Task<Result> open(const ServerGroup& group, const UpstreamRequest& request);
  // A new connection, with nothing sent on it.
  Task<Result> dial(const ServerGroup& group);

  // Ends every request to this group with Error::cancelled.
  void cancel(const ServerGroup& group);
  // Closes connections that have idled too long, until the loop shuts down.
  Task<> sweep();
  [[nodiscard]] std::size_t connections() const { return connections_; }

 private:
  struct Candidate {
    const ServerGroup::Member* member;
    std::shared_ptr<Endpoint> endpoint;

    [[nodiscard]] std::string pool() const;
  };
  struct Idle {
    std::unique_ptr<UpstreamConnection> connection;
    Instant since;
  };

  // Gives why there are none, if so.
  Task<Error> find_candidates(const ServerGroup& group, unsigned skip, std::vector<Candidate>& found);
  Task<Result> connect(const ServerGroup& group, const Candidate& candidate);
  Task<Result> try_candidate(const ServerGroup& group, const Candidate& candidate,
                             const UpstreamRequest& request);
  static std::string head_for(const ServerGroup& group, const ServerGroup::Member& member,
                              const UpstreamRequest& request);
  Lease take_idle(const ServerGroup& group, const Candidate& candidate);
  Lease lease(const ServerGroup& group, std::unique_ptr<UpstreamConnection> connection);
  void close_idle(Instant older_than);

  Loop& loop_;
  Resolver& resolver_;
  const std::size_t max_connections_;
  std::atomic<std::size_t> connections_ = 0;
  std::unordered_map<std::string, std::deque<Idle>> idle_;  // By pool, oldest first.
  std::unordered_map<UpstreamConnection*, const ServerGroup*> leased_;
  unsigned turn_ = 0;
};

}  // namespace ringcast::net
