// The answer to GET /status, which the status page and `ringcast status` show.
#pragma once

#include <boost/json/object.hpp>

#include "daemon/flow/worker.h"
#include "daemon/telemetry/metrics.h"

namespace ringcast {

// Belongs to the worker's loop.
class StatusReport {
 public:
  StatusReport(Worker& worker, net::Loop& chores) : worker_(worker), chores_(chores) {}

  net::Task<boost::json::object> make(Snapshot snapshot);

 private:
  net::Task<> refresh_titles();

  Worker& worker_;
  net::Loop& chores_;
  boost::json::array titles_;
  Instant titles_due_;
};

}  // namespace ringcast
