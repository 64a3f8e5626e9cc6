#include "core/sim/log_time.h"

#include <chrono>

#include "core/base/text.h"
#include "core/http/date.h"

namespace ringcast::sim {
namespace {

class DateText {
 public:
  explicit DateText(std::string_view text) : rest_(text) {}

  unsigned number(std::size_t digits, unsigned most) {
    const auto value = parse_digits(rest_.substr(0, digits));
    is_good_ = is_good_ && rest_.size() >= digits && value && *value <= most;
    skip(digits);
    return is_good_ && value ? static_cast<unsigned>(*value) : 0;
  }
  unsigned month_name() {
    const unsigned month = http::month_number(rest_.substr(0, 3));
    skip(3);
    return month;
  }
  bool takes(std::string_view any_of) {
    const bool has = !rest_.empty() && any_of.find(rest_.front()) != std::string_view::npos;
    if (has) skip(1);
    return has;
  }
  void needs(std::string_view any_of) { is_good_ = takes(any_of) && is_good_; }

  double time_of_day() {
    double seconds = number(2, 23) * 3600;
    needs(":");
    seconds += number(2, 59) * 60;
    needs(":");
    seconds += number(2, 60);
    const bool has_fraction = takes(".,");
    for (double unit = 0.1; has_fraction && !rest_.empty() && is_digit(rest_.front()); unit /= 10)
      seconds += number(1, 9) * unit;
    return seconds;
  }
  double zone() {
    takes(" ");
    if (rest_ == "UTC" || rest_ == "GMT") skip(3);
    if (rest_.empty() || takes("Zz")) return 0;
    const double sign = rest_.starts_with('-') ? -1 : 1;
    needs("+-");
    const unsigned hours = number(2, 23);
    takes(":");
    return sign * (hours * 3600 + (rest_.empty() ? 0 : number(2, 59) * 60));
  }
  [[nodiscard]] bool is_whole() const { return is_good_ && rest_.empty(); }

 private:
  void skip(std::size_t count) { rest_.remove_prefix(std::min(count, rest_.size())); }

  std::string_view rest_;
  bool is_good_ = true;
};

}  // namespace

std::optional<LogTime> parse_log_date(std::string_view text) {
  DateText date(text);
  const bool is_iso = text.size() > 4 && text[4] == '-';
  const unsigned first = is_iso ? date.number(4, 9999) : date.number(2, 31);
  date.needs(is_iso ? "-" : "/");
  const unsigned month = is_iso ? date.number(2, 12) : date.month_name();
  date.needs(is_iso ? "-" : "/");
  const unsigned third = is_iso ? date.number(2, 31) : date.number(4, 9999);
  date.needs(is_iso ? "Tt " : ":");
  const double time = date.time_of_day();
  const double zone = date.zone();
  const std::chrono::year_month_day day{std::chrono::year(static_cast<int>(is_iso ? first : third)),
                                        std::chrono::month(month), std::chrono::day(is_iso ? third : first)};
  if (!date.is_whole() || !day.ok()) return std::nullopt;
  return LogTime{
      static_cast<double>(Date(std::chrono::sys_days(day)).time_since_epoch().count()) + time - zone, zone};
}

double in_seconds(double time) {
  constexpr double kLeastInMilliseconds = 1e11;
  for (int unit = 0; unit < 3 && time >= kLeastInMilliseconds; ++unit) time /= 1000;
  return time;
}

}  // namespace ringcast::sim
