// Reads the value of a flag, or of a parameter of the admin API.
#pragma once

#include "config/types.h"
#include "daemon/site/usage_error.h"

namespace ringcast {

template <typename Value>
Value parse_option(std::string_view flag, const config::Type<Value>& type, std::string_view text) {
  try {
    return type.parse(trim(text));
  } catch (const config::BadValue& error) {
    throw UsageError(concat(flag, ": ", error.what()));
  }
}

}  // namespace ringcast
