// What passes between the daemon and a service manager. Without one, nothing does.
#pragma once

#include <string>
#include <vector>

#include "net/io/descriptor.h"

namespace ringcast {

// Call once. Throws UsageError for one that isn't a listening TCP socket.
std::vector<net::Descriptor> take_passed_sockets();

// `state` has lines such as "READY=1".
void tell_service_manager(const std::string& state);

}  // namespace ringcast
