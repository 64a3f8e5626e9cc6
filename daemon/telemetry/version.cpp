#include "daemon/telemetry/version.h"

namespace ringcast {

std::string_view version() { return RINGCAST_VERSION; }

}  // namespace ringcast
