// Which URLs this node claims when an ICP peer asks.
#pragma once

#include <string_view>

#include "daemon/cache/index.h"
#include "daemon/site/sites.h"

namespace ringcast {

// Squid asks for whole objects, so only one that is all in RAM is claimed.
bool claims_by_icp(const Sites& sites, Index& index, std::string_view url);

}  // namespace ringcast
