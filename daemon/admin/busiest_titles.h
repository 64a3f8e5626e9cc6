// The titles that the status page draws.
#pragma once

#include <boost/json/array.hpp>

#include "daemon/viewers/locator.h"

namespace ringcast {

// It looks at every slot of both tiers, a few at a time, so it is a chore. docs/admin.md has the fields.
boost::json::array busiest_titles(Cache& cache, Locator& locator);

}  // namespace ringcast
