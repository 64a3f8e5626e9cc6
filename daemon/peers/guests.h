// Keeps siblings' victims in the flash that our own data doesn't need.
#pragma once

#include "daemon/flow/call.h"

namespace ringcast {

// See peer::Lending::room_for().
std::optional<std::int64_t> room_for_guest(Cache& cache, Cluster& cluster, peer::NodeId guest);

// For a sibling's PUT of one slot, whose fields are those of its response.
net::Task<PeerResult> keep_for_guest(Call& call, std::string_view bytes);

}  // namespace ringcast
