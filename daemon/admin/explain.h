// What the cache holds of one URL, and why.
#pragma once

#include <boost/json/object.hpp>

#include "daemon/cluster/cluster.h"
#include "daemon/site/subject.h"
#include "daemon/viewers/locator.h"

namespace ringcast {

// It fetches nothing, and changes nothing. docs/admin.md has the fields.
net::Task<boost::json::object> explain(net::Loop& loop, Cache& cache, Locator& locator,
                                       const Cluster* cluster, const Subject& subject);

}  // namespace ringcast
