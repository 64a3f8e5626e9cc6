#include "core/http/date.h"

#include <array>
#include <cstdio>

#include "core/base/text.h"

namespace ringcast::http {
namespace {

using namespace std::chrono;

constexpr std::array kMonths = {"Jan", "Feb", "Mar", "Apr", "May", "Jun",
                                "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"};
constexpr std::array kDays = {"Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"};

// In `layout`, d, n, y, h, m and s stand for a character of the day, month name, year, hour, minute and
// second, and _ for a blank or a digit of the day. Anything else must match.
std::optional<Date> parse_layout(std::string_view text, std::string_view layout) {
  if (text.size() != layout.size()) return std::nullopt;
  constexpr std::string_view kNumbers = "dyhms";
  std::array<unsigned, kNumbers.size()> numbers{};
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (layout[i] == 'n' || (layout[i] == '_' && text[i] == ' ')) continue;
    const std::size_t part = kNumbers.find(layout[i] == '_' ? 'd' : layout[i]);
    if (part == std::string_view::npos) {
      if (to_lower(text[i]) != to_lower(layout[i])) return std::nullopt;
    } else if (is_digit(text[i])) {
      numbers[part] = numbers[part] * 10 + static_cast<unsigned>(text[i] - '0');
    } else {
      return std::nullopt;
    }
  }
  auto [d, y, h, m, s] = numbers;
  if (layout.find("yyyy") == std::string_view::npos) y += y < 70 ? 2000 : 1900;
  const year_month_day calendar{year(static_cast<int>(y)),
                                month(month_number(text.substr(layout.find('n'), 3))), day(d)};
  if (!calendar.ok() || h > 23 || m > 59 || s > 60) return std::nullopt;
  return sys_days(calendar) + hours(h) + minutes(m) + seconds(s);
}

}  // namespace

unsigned month_number(std::string_view name) {
  for (unsigned i = 0; i < kMonths.size(); ++i) {
    if (iequals(name, kMonths[i])) return i + 1;
  }
  return 0;
}

std::optional<Date> parse_date(std::string_view text) {
  if (!is_one_of(text.substr(0, 3), kDays)) return std::nullopt;
  if (auto date = parse_layout(text.substr(3), ", dd nnn yyyy hh:mm:ss GMT")) return date;
  if (auto date = parse_layout(text.substr(3), " nnn _d hh:mm:ss yyyy")) return date;
  if (!iends_with(take_until(text, ','), "day")) return std::nullopt;
  return parse_layout(text, " dd-nnn-yy hh:mm:ss GMT");
}

std::optional<Date> find_date(FieldSpan fields, std::string_view name) {
  return parse_date(find(fields, name).value_or(""));
}

std::string format_date(Date date) {
  const sys_days midnight = floor<days>(date);
  const year_month_day calendar(midnight);
  const hh_mm_ss time(date - midnight);
  std::array<char, 64> text{};
  const int size =
      std::snprintf(text.data(), text.size(), "%s, %02u %s %04d %02ld:%02ld:%02ld GMT",
                    kDays[weekday(midnight).c_encoding()], static_cast<unsigned>(calendar.day()),
                    kMonths[static_cast<unsigned>(calendar.month()) - 1], static_cast<int>(calendar.year()),
                    time.hours().count(), time.minutes().count(), time.seconds().count());
  return {text.data(), static_cast<std::size_t>(size)};
}

}  // namespace ringcast::http
