// The demo's origin: serves files from memory on a loopback port of its own.
#pragma once

#include <optional>

#include "daemon/app/loop_thread.h"
#include "daemon/demo/clip.h"
#include "net/server/server.h"

namespace ringcast {

class FileOrigin final : public net::Service {
 public:
  explicit FileOrigin(Files files);

  [[nodiscard]] std::string url() const { return "http://" + address_.text(); }
  net::Task<> handle(net::Exchange& exchange) override;

 private:
  const Files files_;
  net::Loop loop_;
  net::Server server_;
  net::Address address_;
  std::optional<LoopThread> thread_;
};

}  // namespace ringcast
