// The types of options that are not settings.
#pragma once

#include "config/types.h"
#include "daemon/site/parse_option.h"

namespace ringcast {

config::Type<double> number_type(double least, double most);
// "0.6" or "60%".
config::Type<double> ratio_type();
config::Type<std::uint64_t> bit_rate_type();

}  // namespace ringcast
