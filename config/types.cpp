#include "config/types.h"

#include <array>
#include <bit>
#include <boost/locale/utf.hpp>
#include <numeric>

#include "core/base/units.h"
#include "core/flash/layout.h"
#include "core/http/url.h"

namespace ringcast::config {
namespace {

constexpr std::size_t kMaxTextBytes = 4096;

bool is_visible_ascii(std::string_view text) {
  return std::ranges::all_of(text, [](char c) { return c > ' ' && c <= '~'; });
}

bool is_utf8(std::string_view text) {
  namespace utf = boost::locale::utf;
  for (auto at = text.begin(); at != text.end();) {
    if (!utf::is_valid_codepoint(utf::utf_traits<char>::decode(at, text.end()))) return false;
  }
  return true;
}

template <typename Value, typename Parse, typename Format>
Type<Value> bounded(std::string_view noun, std::string_view expected, Value least, Value most, Parse parse,
                    Format format) {
  const std::string bounds = concat(format(least), " to ", format(most));
  return {concat(noun, ", ", bounds), [=](std::string_view text) {
            const std::optional<Value> value = parse(text);
            if (!value) refuse(text, concat("is not ", expected));
            if (*value < least || *value > most) refuse(text, concat("is outside the range ", bounds));
            return *value;
          }};
}

Type<std::string> checked(std::string description, std::string_view expected,
                          bool (*is_valid)(std::string_view)) {
  return {std::move(description), [=](std::string_view text) {
            if (text.empty() || text.size() > kMaxTextBytes || !is_valid(text))
              refuse(text, concat("is not ", expected));
            return std::string(text);
          }};
}

// 0 stands for `none`. A written 0 could mean no limit or no bytes, and is refused.
std::optional<std::uint64_t> parse_byte_rate(std::string_view text) {
  if (iequals(text, "none")) return 0;
  // "Mb/s" may mean bits, so only a capital B is taken for bytes.
  const auto bytes = text.ends_with("B/s") ? parse_size(text.substr(0, text.size() - 2)) : std::nullopt;
  const std::uint64_t rate = bytes.value_or(parse_bit_rate(text).value_or(0) / 8);
  return rate == 0 ? std::nullopt : std::optional(rate);
}

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char c : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      const std::size_t best = std::min({row[j] + 1, row[j - 1] + 1, diagonal + (c == b[j - 1] ? 0 : 1)});
      diagonal = std::exchange(row[j], best);
    }
  }
  return row.back();
}

}  // namespace

void refuse(std::string_view text, std::string_view why) { throw BadValue(concat(quote(text), " ", why)); }

std::string canonical(std::string_view word) {
  std::string text = lowered(trim(word));
  std::ranges::replace(text, '-', '_');
  return text;
}

std::string suggestion(std::string_view word, const std::vector<std::string_view>& known) {
  const std::string typed = canonical(word.substr(0, 100));
  const auto leaf = [](std::string_view key) { return key.substr(key.rfind('.') + 1); };
  std::string_view nearest;
  std::size_t least = std::max<std::size_t>(2, leaf(typed).size() / 2) + 1;
  for (const std::string_view candidate : known) {
    // A key in the wrong section, or a part of the right key, is nearly as close as a slip of the finger.
    const std::string other = canonical(candidate);
    const bool is_part = typed.size() >= 3 && other.find(typed) != std::string::npos;
    const std::size_t distance =
        std::min({edit_distance(typed, other), edit_distance(leaf(typed), leaf(other)) + 1,
                  is_part ? std::size_t{2} : SIZE_MAX});
    if (distance < least) std::tie(nearest, least) = std::pair(candidate, distance);
  }
  return nearest.empty() ? "" : concat("; did you mean '", nearest, "'?");
}

Type<bool> boolean() {
  return {"true or false", [](std::string_view text) {
            if (is_one_of(text, std::array{"true", "yes", "on"})) return true;
            if (!is_one_of(text, std::array{"false", "no", "off"})) refuse(text, "is neither true nor false");
            return false;
          }};
}

Type<std::uint64_t> integer(std::uint64_t least, std::uint64_t most) {
  return bounded("integer", "a whole number", least, most, parse_digits,
                 [](auto n) { return std::to_string(n); });
}

Type<std::uint64_t> size(std::uint64_t least, std::uint64_t most) {
  return bounded("size", "a size such as 512MiB or 4.5GB; the units are B, KB to TB and KiB to TiB", least,
                 most, parse_size, format_size);
}

Type<std::uint64_t> power_of_two_size(std::uint64_t least, std::uint64_t most) {
  const auto plain = size(least, most);
  return {plain.description + ", a power of two", [plain](std::string_view text) {
            const std::uint64_t bytes = plain.parse(text);
            if (!std::has_single_bit(bytes)) refuse(text, "is not a power of two, such as 512KiB or 1MiB");
            return bytes;
          }};
}

Type<Duration> duration(Duration least, Duration most) {
  return bounded("duration", "a duration such as 500ms or 30s; the units are ms, s, m, h and d", least, most,
                 parse_duration, format_duration);
}

Type<Cpus> cpu_list() {
  return {"processors such as 0-7,16-23, auto or none", [](std::string_view text) {
            Cpus cpus{!iequals(text, "none"), {}};
            if (!cpus.are_pinned || iequals(text, "auto")) return cpus;
            const std::string list = concat(text, ",");
            for (std::string_view rest = list; !rest.empty();) {
              const std::string_view range = take_until(rest, ',');
              const std::size_t dash = range.find('-');
              const auto first = parse_digits(trim(range.substr(0, dash)));
              const auto last =
                  dash == std::string_view::npos ? first : parse_digits(trim(range.substr(dash + 1)));
              if (!first || !last || *first > *last || *last >= kMaxCpus)
                refuse(text, "is not a list of processors such as 0-7,16-23, nor auto or none");
              for (auto cpu = static_cast<unsigned>(*first); cpu <= *last; ++cpu) {
                if (std::ranges::count(cpus.listed, cpu) > 0) refuse(text, concat("has ", cpu, " twice"));
                cpus.listed.push_back(cpu);
              }
            }
            return cpus;
          }};
}

Type<std::string> file_path() {
  return checked("file", "a file name",
                 [](std::string_view text) { return text.find('\0') == std::string_view::npos; });
}

Type<std::string> token() {
  return checked("name", "a name: a letter, then up to 63 letters, digits, dots, dashes or underscores",
                 [](std::string_view text) {
                   return is_letter(text[0]) && text.size() <= 64 && std::ranges::all_of(text, [](char c) {
                            return is_letter(c) || is_digit(c) || c == '.' || c == '-' || c == '_';
                          });
                 });
}

Type<std::string> label() {
  return checked("text", "one line of up to 200 bytes in UTF-8", [](std::string_view text) {
    return text.size() <= 200 && is_utf8(text) &&
           std::ranges::none_of(text, [](unsigned char c) { return c < ' '; });
  });
}

Type<std::uint64_t> bit_rate() {
  const auto parse = [](std::string_view text) { return text == "0" ? 0 : parse_bit_rate(text); };
  return bounded<std::uint64_t>("rate", "a bit rate such as 800Mbit or 10Gbit", 0, 1'000'000'000'000'000,
                                parse, format_bit_rate);
}

Type<std::uint64_t> byte_rate() {
  return {"rate such as 200MB/s, or none", [](std::string_view text) {
            const auto rate = parse_byte_rate(text);
            if (!rate) refuse(text, "is not a rate above 0 such as 200MB/s or 2Gbit/s, nor 'none'");
            return *rate;
          }};
}

Type<std::uint64_t> flash_size() { return size(flash::kSmallestDevice, 1024 * kTiB); }

Type<flash::WriteBudget> write_budget() {
  return {"drive writes a day such as 3dwpd, a rate such as 50MB/s, or none", [](std::string_view text) {
            if (const auto rate = parse_byte_rate(text)) return flash::WriteBudget{0, *rate};
            const auto writes = iends_with(text, "dwpd")
                                    ? parse_decimal(trim(text.substr(0, text.size() - 4)))
                                    : std::nullopt;
            if (!writes || *writes <= 0 || *writes > 1e6)
              refuse(text, "is not a budget above 0 such as 3dwpd or 50MB/s, nor 'none'");
            return flash::WriteBudget{*writes, 0};
          }};
}

Type<bool> flash_admission() { return either<bool>({"forecast", false}, {"all", true}); }

Type<fill::Window> daily_window() {
  return {"times of day such as 01:00-07:00", [](std::string_view text) {
            const auto window = fill::Window::parse(text);
            if (!window) refuse(text, "is not two different times of day, such as 01:00-07:00");
            return *window;
          }};
}

Type<std::string> redirect_url() {
  return checked("URL", "a URL without a query, such as https://cdn.example", [](std::string_view text) {
    return http::parse_url(text) && is_visible_ascii(text) &&
           text.find_first_of("?#") == std::string_view::npos;
  });
}

Type<std::string> one_of(const std::vector<std::string_view>& words) {
  return {join(words, words.size() == 2 ? " or " : ", "), [words](std::string_view text) {
            for (const std::string_view word : words) {
              if (canonical(word) == canonical(text)) return std::string(word);
            }
            refuse(text, concat("is not one of ", join(words, ", "), suggestion(text, words)));
          }};
}

Type<HostPort> address() {
  return {"address", [](std::string_view text) {
            const auto authority = http::parse_authority(text);
            if (!authority || !authority->port) {
              refuse(text, "is not host:port, such as 127.0.0.1:8080 or [::]:8080, with a port up to 65535");
            }
            return HostPort{authority->host.empty() ? "0.0.0.0" : lowered(authority->host), *authority->port};
          }};
}

Type<Origin> origin_url() {
  return {"URL", [](std::string_view text) {
            const auto url = http::parse_url(text);
            if (!url || !is_visible_ascii(text) || url->authority.port == 0) {
              refuse(text, "is not a URL such as http://origin.example:8080");
            }
            const bool is_https = iequals(url->scheme, "https");
            if (text.find_first_of("?#") != std::string_view::npos)
              refuse(text, "may have a path, but no query");
            const std::string_view prefix = url->target.substr(0, url->target.find_last_not_of('/') + 1);
            return Origin{{lowered(url->authority.host), url->authority.port.value_or(is_https ? 443 : 80)},
                          std::string(prefix),
                          is_https};
          }};
}

Type<std::string> origin_host() {
  return checked("auto, client, origin or a host", "auto, client, origin or a host name",
                 [](std::string_view text) { return http::parse_authority(text).has_value(); });
}

Type<std::string> host_pattern() {
  return {"host", [](std::string_view text) {
            const auto authority = http::parse_authority(text.starts_with("*.") ? text.substr(2) : text);
            if (text != "*" && (!authority || authority->host.empty() || authority->port)) {
              refuse(text, "is not a host without a port, such as video.example, *.video.example or *");
            }
            std::string host;
            http::normalise_host(text, host);
            return host;
          }};
}

Type<std::string> path_prefix() {
  return checked("path", "the start of a path, such as /vod/, without wildcards or a query",
                 [](std::string_view text) {
                   return text[0] == '/' && is_visible_ascii(text) &&
                          text.find_first_of("*?#") == std::string_view::npos && http::effective_path(text);
                 });
}

Type<std::string> path_pattern() {
  return checked(
      "pattern", "a pattern for a whole path, such as *.m3u8 or /live/*",
      [](std::string_view text) { return (text[0] == '/' || text[0] == '*') && is_visible_ascii(text); });
}

Type<std::string> parameter_pattern() {
  return checked("pattern", "a query parameter's name, such as session or utm_*", [](std::string_view text) {
    return is_visible_ascii(text) && text.find_first_of("&=,") == std::string_view::npos;
  });
}

}  // namespace ringcast::config
