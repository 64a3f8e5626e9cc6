// What the metrics say of each sibling.
#pragma once

#include "daemon/cache/cache.h"
#include "daemon/cluster/cluster.h"
#include "daemon/cluster/icp_agent.h"
#include "daemon/telemetry/metrics.h"

namespace ringcast {

std::vector<SiblingSnapshot> report_siblings(Cache& cache, Cluster* cluster, const IcpAgent* icp);

}  // namespace ringcast
