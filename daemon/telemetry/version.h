#pragma once

#include <string_view>

namespace ringcast {

std::string_view version();

}  // namespace ringcast
