// An operator's purge, on this node and on the others of its shard.
#pragma once

#include "daemon/fetch/context.h"
#include "daemon/flow/purger.h"

namespace ringcast {

struct NodePurge {
  std::string node;  // Empty for this one.
  std::size_t objects = 0;
  std::string error{};
};

// This node comes first. A sibling that is down is tried too. `urls` has one to a line.
net::Task<std::vector<NodePurge>> purge_everywhere(FetchContext& context, Purger& purger, std::string urls,
                                                   bool is_prefix);

}  // namespace ringcast
