#include "core/media/iso8601.h"

#include <array>
#include <chrono>

#include "core/base/text.h"

namespace ringcast::media {
namespace {

constexpr double kMinute = 60;
constexpr double kHour = 60 * kMinute;

// Numbers that are each followed by one of `units`, in that order.
std::optional<double> sum_of(std::string_view text, std::string_view units,
                             const std::array<double, 3>& unit_seconds) {
  double seconds = 0;
  for (std::size_t i = 0; i < units.size(); ++i) {
    if (text.find(units[i]) == std::string_view::npos) continue;
    const auto number = parse_decimal(take_until(text, units[i]));
    if (!number || *number < 0 || *number > static_cast<double>(kLargestNumber)) return std::nullopt;
    seconds += *number * unit_seconds[i];
  }
  return text.empty() ? std::optional(seconds) : std::nullopt;
}

// "Z", "+01:00", "-0130" or nothing.
std::optional<double> zone_seconds(std::string_view text) {
  if (text.empty() || text == "Z") return 0;
  if (text.size() < 3 || text.front() == 'Z') return std::nullopt;
  const auto hours = parse_digits(text.substr(1, 2));
  const auto minutes = text.size() == 3 ? 0 : parse_digits(text.substr(text[3] == ':' ? 4 : 3));
  if (!hours || !minutes || *minutes > 59) return std::nullopt;
  return static_cast<double>(*hours * 60 + *minutes) * (text.front() == '-' ? -kMinute : kMinute);
}

}  // namespace

std::optional<double> parse_iso_duration(std::string_view text) {
  if (!text.starts_with('P') || text.size() < 3) return std::nullopt;
  const auto days =
      sum_of(take_until(text, 'T').substr(1), "YMD", {365 * kDaySeconds, 30 * kDaySeconds, kDaySeconds});
  const auto time = sum_of(text, "HMS", {kHour, kMinute, 1});
  return days && time ? std::optional(*days + *time) : std::nullopt;
}

std::optional<double> parse_iso_date(std::string_view text) {
  constexpr std::string_view kSeparators = "--T::";
  constexpr std::array<unsigned, kSeparators.size()> kMost = {9999, 12, 31, 24, 59};
  std::array<unsigned, kSeparators.size()> numbers{};
  for (std::size_t i = 0; i < numbers.size(); ++i) {
    const auto number = parse_digits(take_until(text, kSeparators[i]));
    if (!number || *number > kMost[i]) return std::nullopt;
    numbers[i] = static_cast<unsigned>(*number);
  }
  const auto [year, month, day, hour, minute] = numbers;
  const auto date =
      std::chrono::year(static_cast<int>(year)) / std::chrono::month(month) / std::chrono::day(day);
  const std::size_t zone_at = std::min(text.find_first_of("Z+-"), text.size());
  const auto second = parse_decimal(text.substr(0, zone_at));
  const auto zone = zone_seconds(text.substr(zone_at));
  if (!date.ok() || !second || *second >= 61 || !zone) return std::nullopt;
  const auto days = static_cast<double>(std::chrono::sys_days(date).time_since_epoch().count());
  return days * kDaySeconds + hour * kHour + minute * kMinute + *second - *zone;
}

}  // namespace ringcast::media
