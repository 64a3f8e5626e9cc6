// Streams a request's body to the origin while the response is awaited, since an origin may answer early.
#pragma once

#include "daemon/flow/call.h"
#include "net/io/side_task.h"

namespace ringcast {

class Upload {
 public:
  // The connection's response timeout is set going when the body has been sent.
  Upload(Call& call, net::UpstreamConnection& origin)
      : call_(call), origin_(origin), task_(call.worker.loop) {}

  void start();
  // Must be awaited before this is destroyed.
  net::Task<> stop();
  // Why the client's body could not be read. The origin's connection is cancelled then.
  [[nodiscard]] net::Error client_error() const { return client_error_; }

 private:
  net::Task<> run();

  Call& call_;
  net::UpstreamConnection& origin_;
  net::Error client_error_ = net::Error::none;
  net::SideTask task_;
  bool is_stopping_ = false;
};

}  // namespace ringcast
