// The admin listener's routes. docs/admin.md defines them.
#pragma once

#include "daemon/admin/filler.h"
#include "daemon/admin/status.h"
#include "daemon/flow/purger.h"
#include "net/server/server.h"

namespace ringcast {

// What the admin API needs of the whole process.
class Node {
 public:
  virtual ~Node() = default;

  [[nodiscard]] virtual Snapshot snapshot() const = 0;
  [[nodiscard]] virtual bool draining() const = 0;
  // It blocks.
  virtual ReloadState reload() = 0;
};

class Admin final : public net::Service {
 public:
  Admin(Node& node, Worker& worker, Purger& purger, Filler& filler, net::Loop& chores)
      : node_(node),
        worker_(worker),
        purger_(purger),
        filler_(filler),
        chores_(chores),
        status_(worker, chores) {}

  net::Task<> handle(net::Exchange& exchange) override;

 private:
  [[nodiscard]] std::optional<net::Rejection> authorise(const http::Request& request) const;
  // These two throw UsageError, before anything is sent.
  net::Task<> read(net::Exchange& exchange, std::string_view path);
  net::Task<> change(net::Exchange& exchange, std::string_view path);
  net::Task<> purge(net::Exchange& exchange);
  net::Task<> warm(net::Exchange& exchange);
  net::Task<> enqueue(net::Exchange& exchange);
  net::Task<> reload(net::Exchange& exchange);

  Node& node_;
  Worker& worker_;
  Purger& purger_;
  Filler& filler_;
  net::Loop& chores_;
  StatusReport status_;
  std::size_t walks_ = 0;
};

}  // namespace ringcast
