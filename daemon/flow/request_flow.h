// The proxy's answer to each request.
#pragma once

#include "daemon/flow/call.h"
#include "net/server/server.h"

namespace ringcast {

// False if the request must be passed through instead. Nothing has then been sent.
net::Task<bool> answer_from_cache(Call& call);

// For a call of the admin API's, which has its site. It needs no token and no admission, and isn't logged.
net::Task<> answer_operator(Call& call, bool takes_stale);

class Proxy final : public net::Service {
 public:
  explicit Proxy(Worker& worker) : worker_(worker) {}

  net::Task<> handle(net::Exchange& exchange) override;
  void reject(net::Exchange& exchange, const net::Rejection& rejection) override;
  void on_accept_delayed() override;
  void on_event(net::Event event) override { worker_.counters.connection_events[event].add(); }

 private:
  Worker& worker_;
  Instant next_accept_warning_;
};

}  // namespace ringcast
