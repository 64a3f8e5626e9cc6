// The speeds that maps write on their links.
#pragma once

#include <optional>
#include <string_view>

namespace ringcast::plan {

// Bits a second, for such as "10Gbps", "45 Mbps DS-3", "2x10Gb/s", "OC-48", "STM-16" or "E3". Nothing for a
// label that names no one speed.
std::optional<double> speed_in_label(std::string_view label);

}  // namespace ringcast::plan
