// Finds the members of a service in DNS.
#pragma once

#include <optional>

#include "net/io/address.h"

namespace ringcast::net {

// The addresses of `name` with this port; or with port 0, those of its SRV records with theirs. It blocks.
// `nameserver`, an IPv4 address, replaces the system's. An answer that there are none is no error.
// With an error there may still be some addresses.
Lookup look_up_service(const std::string& name, std::uint16_t port, const std::optional<Address>& nameserver);

}  // namespace ringcast::net
