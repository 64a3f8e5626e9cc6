// The types that settings have: how each is described, and how its text becomes a value.
#pragma once

#include <functional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "config/config.h"
#include "core/base/text.h"

namespace ringcast::config {

struct BadValue : std::runtime_error {
  using std::runtime_error::runtime_error;
};

template <typename Value>
struct Type {
  std::string description;                       // With its bounds.
  std::function<Value(std::string_view)> parse;  // Throws BadValue.
  bool is_pair = false;  // Its text is "key: value", which YAML makes a map of unless it is quoted.
};

[[noreturn]] void refuse(std::string_view text, std::string_view why);

Type<bool> boolean();
Type<std::uint64_t> integer(std::uint64_t least, std::uint64_t most);
Type<std::uint64_t> size(std::uint64_t least, std::uint64_t most);
Type<std::uint64_t> power_of_two_size(std::uint64_t least, std::uint64_t most);
Type<Duration> duration(Duration least, Duration most);
Type<Cpus> cpu_list();
Type<std::string> file_path();
Type<std::string> token();
Type<std::string> label();
Type<std::uint64_t> bit_rate();
Type<std::uint64_t> byte_rate();
Type<std::uint64_t> flash_size();
Type<flash::WriteBudget> write_budget();
Type<bool> flash_admission();
Type<fill::Window> daily_window();
Type<std::string> redirect_url();
Type<std::string> one_of(const std::vector<std::string_view>& words);
Type<HostPort> address();
Type<Origin> origin_url();
Type<std::string> origin_host();
Type<std::string> host_pattern();
Type<std::string> path_prefix();
Type<std::string> path_pattern();
Type<std::string> parameter_pattern();

// One of two words.
template <typename Value>
Type<Value> either(std::pair<std::string_view, Value> first, std::pair<std::string_view, Value> second) {
  const Type<std::string> words = one_of({first.first, second.first});
  return {words.description, [=](std::string_view text) {
            return words.parse(text) == first.first ? first.second : second.second;
          }};
}

// Keys and words are read in any case, and with `-` for `_`.
std::string canonical(std::string_view word);
// "; did you mean 'x'?" for the nearest of `known`, or nothing if none is near.
std::string suggestion(std::string_view word, const std::vector<std::string_view>& known);

}  // namespace ringcast::config
