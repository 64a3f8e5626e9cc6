// HTTP dates (RFC 9110 section 5.6.7).
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "core/base/time.h"
#include "core/http/fields.h"

namespace ringcast::http {

// Reads all three formats. A two-digit year is taken to lie in 1970 to 2069.
std::optional<Date> parse_date(std::string_view text);
std::optional<Date> find_date(FieldSpan fields, std::string_view name);
std::string format_date(Date date);

// 1 for "Jan", in any case, and 0 for what is no month.
unsigned month_number(std::string_view name);

}  // namespace ringcast::http
