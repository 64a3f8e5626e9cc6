// ASCII text helpers. None depends on the locale.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace ringcast {

constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }
constexpr char to_lower(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c + ('a' - 'A')) : c; }
constexpr bool is_letter(char c) { return to_lower(c) >= 'a' && to_lower(c) <= 'z'; }

constexpr bool iequals(std::string_view a, std::string_view b) {
  return a.size() == b.size() &&
         std::equal(a.begin(), a.end(), b.begin(), [](char x, char y) { return to_lower(x) == to_lower(y); });
}

constexpr bool istarts_with(std::string_view text, std::string_view prefix) {
  return iequals(text.substr(0, prefix.size()), prefix);
}

constexpr bool iends_with(std::string_view text, std::string_view suffix) {
  return text.size() >= suffix.size() && iequals(text.substr(text.size() - suffix.size()), suffix);
}

template <typename Words>
constexpr bool is_one_of(std::string_view word, const Words& words) {
  return std::ranges::any_of(words, [word](std::string_view other) { return iequals(word, other); });
}

// Removes the text up to the first `separator`, and the separator, and returns that text.
constexpr std::string_view take_until(std::string_view& text, char separator) {
  const std::size_t at = text.find(separator);
  const std::string_view taken = text.substr(0, at);
  text = at == std::string_view::npos ? std::string_view{} : text.substr(at + 1);
  return taken;
}

std::string_view trim(std::string_view text);
std::string lowered(std::string_view text);

// Digits only. A number too large to hold becomes kLargestNumber, which leaves room to add to it.
inline constexpr std::uint64_t kLargestNumber = std::uint64_t{1} << 62;
std::optional<std::uint64_t> parse_digits(std::string_view text);
// A finite decimal number, and nothing after it.
std::optional<double> parse_decimal(std::string_view text);

void append_number(std::string& out, std::uint64_t number);

template <typename... Parts>
void append(std::string& out, const Parts&... parts) {
  const auto add = [&out](const auto& part) {
    if constexpr (std::is_integral_v<std::decay_t<decltype(part)>>) {
      static_assert(sizeof(part) > 1, "pass characters as strings");
      append_number(out, static_cast<std::uint64_t>(part));
    } else {
      out += part;
    }
  };
  (add(parts), ...);
}

// Joins strings and non-negative integers.
template <typename... Parts>
std::string concat(const Parts&... parts) {
  std::string out;
  append(out, parts...);
  return out;
}

template <typename Words>
std::string join(const Words& words, std::string_view separator) {
  std::string out;
  bool first = true;
  for (const auto& word : words) {
    append(out, first ? std::string_view{} : separator, word);
    first = false;
  }
  return out;
}

// `*` matches any run of characters, and nothing else is special.
bool matches_wildcard(std::string_view pattern, std::string_view text);

// Someone else's text, made fit for a message: quoted, shortened, with control characters escaped.
std::string quote(std::string_view text);

}  // namespace ringcast
