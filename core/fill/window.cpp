#include "core/fill/window.h"

#include <cmath>

#include "core/base/text.h"

namespace ringcast::fill {
namespace {

constexpr std::string_view kEnDash = "\xE2\x80\x93";

std::optional<std::uint32_t> parse_time_of_day(std::string_view text) {
  text = trim(text);
  const auto colons = std::ranges::count(text, ':');
  const auto hours = parse_digits(take_until(text, ':'));
  if (!hours || *hours > 24 || text.size() != (colons == 1 ? 2U : 5U)) return std::nullopt;
  const auto minutes = parse_digits(take_until(text, ':'));
  const auto seconds = colons == 1 ? 0 : parse_digits(text);
  if (!minutes || !seconds || *minutes > 59 || *seconds > 59) return std::nullopt;
  const auto time = static_cast<std::uint32_t>(*hours * 3600 + *minutes * 60 + *seconds);
  return time <= kDaySeconds ? std::optional(time) : std::nullopt;
}

}  // namespace

std::optional<Window> Window::parse(std::string_view text) {
  const std::string_view dash = text.find(kEnDash) == std::string_view::npos ? "-" : kEnDash;
  const std::size_t at = text.find(dash);
  if (at == std::string_view::npos) return std::nullopt;
  const auto opens = parse_time_of_day(text.substr(0, at));
  const auto closes = parse_time_of_day(text.substr(at + dash.size()));
  if (!opens || !closes) return std::nullopt;
  const Window window{*opens == kDaySeconds ? 0 : *opens, *closes};
  return window.is_set() ? std::optional(window) : std::nullopt;
}

double Window::seconds_open(double time) const {
  return time - opens - std::floor((time - opens) / kDaySeconds) * kDaySeconds;
}

}  // namespace ringcast::fill
