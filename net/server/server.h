// Accepts clients on one loop, and hands each request to a Service.
#pragma once

#include <atomic>
#include <boost/intrusive/list.hpp>
#include <list>

#include "net/http1/http1_exchange.h"
#include "net/server/service.h"

namespace ringcast::net {

class Http2Connection;

// How the clients of one listener are met.
struct ListenOptions {
  Role role = Role::server;
  const TlsSource* tls = nullptr;
  ChooseCertificate choose_certificate{};
  std::vector<access::Network> balancers{};  // Their connections begin with the PROXY protocol.
  bool is_inherited = false;                 // See Listener.
};

// Belongs to its loop's thread, but for connections().
class Server {
 public:
  Server(const ServerContext& context, Service& service) : context_(context), service_(service) {}

  void accept_from(Descriptor listening_socket, ListenOptions options = {});
  // These may be changed at any time. Connections that are open may keep to what they began with.
  ServerLimits& limits() { return context_.limits; }
  std::list<ListenOptions>& listen_options() { return listen_options_; }
  // Stops accepting and closes idle connections. The others close after their current responses.
  void drain();
  [[nodiscard]] std::size_t connections() const { return connections_; }

 private:
  using Hook = boost::intrusive::list_base_hook<boost::intrusive::link_mode<boost::intrusive::auto_unlink>>;

  struct Acceptor {
    Socket socket;
    const ListenOptions& options;

    Acceptor(Loop& loop, const ListenOptions& its_options) : socket(loop), options(its_options) {}
  };

  // A connection that is waiting for a request.
  struct Waiting : Hook {
    Channel* channel = nullptr;
    Instant since;
    const MessageReader* reader = nullptr;  // Once it is known to be HTTP/1.1.
  };
  using WaitingList = boost::intrusive::list<Waiting, boost::intrusive::constant_time_size<false>>;

  Task<> accept_loop(Acceptor& acceptor);
  Error accept_one(const Acceptor& acceptor);
  void close_longest_idle();
  void note_large_head(Waiting& waiting);
  Task<> serve(Descriptor descriptor, Address client, const ListenOptions& options);
  Task<bool> greet(Channel& channel, const ListenOptions& options, Link& link);
  Task<std::optional<MessageReader::Parsed>> read_head(Http1Exchange& exchange, bool is_first);
  Task<> serve_http1(Channel& channel, const Link& link);
  Task<> serve_http2(Channel& channel, const Link& link, std::string opening);

  ServerContext context_;
  Service& service_;
  // They outlast their acceptors, for the connections that came through.
  std::list<ListenOptions> listen_options_;
  std::list<Acceptor> acceptors_;
  std::atomic<std::size_t> connections_ = 0;
  WaitingList waiting_;      // Longest first.
  WaitingList large_heads_;  // Those among them that hold much of an unfinished head.
  std::list<Http2Connection*> multiplexed_;
};

}  // namespace ringcast::net
