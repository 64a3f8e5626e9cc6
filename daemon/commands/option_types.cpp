#include "daemon/commands/option_types.h"

#include <fmt/format.h>

#include "core/base/units.h"

namespace ringcast {

config::Type<double> number_type(double least, double most) {
  const std::string bounds = fmt::format("{} to {}", least, most);
  return {"number, " + bounds, [=](std::string_view text) {
            const auto number = parse_decimal(text);
            if (number && *number >= least && *number <= most) return *number;
            throw config::BadValue(concat(quote(text), " is not a number from ", bounds));
          }};
}

config::Type<double> ratio_type() {
  return {"ratio", [](std::string_view text) {
            const bool is_percent = text.ends_with('%');
            const double whole = is_percent ? 100 : 1;
            const auto number = parse_decimal(trim(text.substr(0, text.size() - (is_percent ? 1 : 0))));
            if (number && *number > 0 && *number <= whole) return *number / whole;
            throw config::BadValue(concat(quote(text), " is not a ratio such as 0.6 or 60%"));
          }};
}

config::Type<std::uint64_t> bit_rate_type() {
  return {"rate", [](std::string_view text) {
            if (const auto rate = parse_bit_rate(text)) return *rate;
            throw config::BadValue(concat(
                quote(text), " is not a rate such as 800Mbit or 10Gbit/s; the units are kbit to Tbit"));
          }};
}

}  // namespace ringcast
