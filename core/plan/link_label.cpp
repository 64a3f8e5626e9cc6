#include "core/plan/link_label.h"

#include <array>

#include "core/base/table_reader.h"
#include "core/base/text.h"
#include "core/plan/quantity_table.h"

namespace ringcast::plan {
namespace {

// SONET's and SDH's rates are multiples of these (ITU-T G.707).
constexpr auto kOpticalSteps = std::to_array<std::pair<std::string_view, double>>(
    {{"oc", 51.84e6}, {"sts", 51.84e6}, {"stm", 155.52e6}});
constexpr auto kNamedCircuits = std::to_array<std::pair<std::string_view, double>>({{"t1", 1.544e6},
                                                                                    {"ds1", 1.544e6},
                                                                                    {"e1", 2.048e6},
                                                                                    {"e3", 34.368e6},
                                                                                    {"t3", 44.736e6},
                                                                                    {"ds3", 44.736e6},
                                                                                    {"fe", 1e8},
                                                                                    {"ge", 1e9},
                                                                                    {"gige", 1e9},
                                                                                    {"gbe", 1e9}});
constexpr auto kTimesSigns = std::to_array<std::string_view>({"x", "X", "*", "\xC3\x97"});

std::optional<double> circuit_speed(std::string_view label) {
  std::string name = lowered(label);
  // "OC 48" and "STM-16c".
  const std::size_t gap = name.find_first_of("- ");
  if (gap != std::string::npos && gap > 0 && is_letter(name[gap - 1]) && is_digit(name[gap + 1]))
    name.erase(gap, 1);
  name.erase(std::min(name.size(), name.find_first_of(" /,(")));
  for (const auto& [known, speed] : kNamedCircuits) {
    if (name == known) return speed;
  }
  if (name.ends_with('c')) name.pop_back();
  for (const auto& [prefix, step] : kOpticalSteps) {
    const auto level =
        name.starts_with(prefix) ? parse_digits(std::string_view(name).substr(prefix.size())) : std::nullopt;
    if (level) return step * static_cast<double>(*level);
  }
  return std::nullopt;
}

std::optional<double> written_speed(std::string_view label) {
  auto [digits, rest] = split_unit(label);
  const auto by_point = parse_written(digits, '.');
  const auto number = by_point ? by_point : parse_written(digits, ',');
  const auto unit = rest.empty() ? std::nullopt : rate_unit(take_until(rest, ' '));
  return number && unit ? std::optional(*number * *unit) : std::nullopt;
}

}  // namespace

std::optional<double> speed_in_label(std::string_view label) {
  label = trim(label);
  double links = 1;
  const std::size_t digits = std::min(label.size(), label.find_first_not_of("0123456789"));
  const std::string_view after = trim(label.substr(digits));
  for (const std::string_view sign : kTimesSigns) {
    if (digits == 0 || !after.starts_with(sign)) continue;
    links = static_cast<double>(parse_digits(label.substr(0, digits)).value_or(1));
    label = trim(after.substr(sign.size()));
    break;
  }
  const auto written = written_speed(label);
  const auto speed = written ? written : circuit_speed(label);
  return speed ? std::optional(links * *speed) : std::nullopt;
}

}  // namespace ringcast::plan
