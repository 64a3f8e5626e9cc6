#include "core/base/units.h"

#include <array>
#include <charconv>
#include <cmath>
#include <span>

#include "core/base/text.h"

namespace ringcast {
namespace {

struct Unit {
  std::string_view name;
  std::uint64_t factor;
};

// Largest first, for formatting.
constexpr auto kSizeUnits = std::to_array<Unit>({{"PiB", 1024 * kTiB},
                                                 {"PB", 1'000'000'000'000'000},
                                                 {"TiB", kTiB},
                                                 {"TB", 1'000'000'000'000},
                                                 {"GiB", kGiB},
                                                 {"GB", 1'000'000'000},
                                                 {"MiB", kMiB},
                                                 {"MB", 1'000'000},
                                                 {"KiB", kKiB},
                                                 {"KB", 1000},
                                                 {"B", 1},
                                                 {"", 1}});
constexpr auto kTimeUnits = std::to_array<Unit>(
    {{"d", 86'400'000}, {"h", 3'600'000}, {"m", 60'000}, {"min", 60'000}, {"s", 1000}, {"ms", 1}});
constexpr auto kBitUnits = std::to_array<Unit>(
    {{"Tbit", 1'000'000'000'000}, {"Gbit", 1'000'000'000}, {"Mbit", 1'000'000}, {"kbit", 1000}, {"bit", 1}});

std::optional<std::uint64_t> parse_quantity(std::string_view text, std::span<const Unit> units) {
  text = trim(text);
  if (text.empty() || !is_digit(text.front())) return std::nullopt;
  double number = 0;
  const auto [end, error] =
      std::from_chars(text.data(), text.data() + text.size(), number, std::chars_format::fixed);
  if (error != std::errc{}) return std::nullopt;
  const std::string_view name = trim(text.substr(end - text.data()));
  if (number == 0 && name.empty()) return 0;
  for (const Unit& unit : units) {
    const double value = number * static_cast<double>(unit.factor);
    if (iequals(unit.name, name) && value < 0x1p62) return std::llround(value);
  }
  return std::nullopt;
}

std::string format_quantity(std::uint64_t value, std::span<const Unit> units) {
  for (const Unit& unit : units) {
    if (value >= unit.factor && value % unit.factor == 0) {
      return std::to_string(value / unit.factor).append(unit.name);
    }
  }
  return "0";
}

}  // namespace

std::optional<std::uint64_t> parse_size(std::string_view text) { return parse_quantity(text, kSizeUnits); }

std::optional<Duration> parse_duration(std::string_view text) {
  const auto count = parse_quantity(text, kTimeUnits);
  if (!count) return std::nullopt;
  return Duration(*count);
}

std::optional<std::uint64_t> parse_bit_rate(std::string_view text) {
  text = trim(text);
  // "MBps" means bytes, and is refused so that it is not taken for an eighth of itself.
  if (text.ends_with("bps")) return parse_quantity(concat(text.substr(0, text.size() - 2), "it"), kBitUnits);
  if (iends_with(text, "bit/s")) text.remove_suffix(2);
  return parse_quantity(text, kBitUnits);
}

std::string format_size(std::uint64_t bytes) { return format_quantity(bytes, kSizeUnits); }

std::string format_duration(Duration duration) {
  return format_quantity(static_cast<std::uint64_t>(duration.count()), kTimeUnits);
}

std::string format_bit_rate(std::uint64_t bits_per_second) {
  return format_quantity(bits_per_second, kBitUnits);
}

}  // namespace ringcast
