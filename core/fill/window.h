// The hours of each day in which the cache is filled.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "core/base/time.h"

namespace ringcast::fill {

// In seconds after midnight. One that closes before it opens runs through midnight.
struct Window {
  std::uint32_t opens = 0;
  std::uint32_t closes = 0;

  // "01:00-07:00", with seconds if wanted. Nothing if it isn't that, or has no length.
  static std::optional<Window> parse(std::string_view text);

  [[nodiscard]] bool is_set() const { return opens != closes; }
  // Both take seconds since any midnight.
  [[nodiscard]] double seconds_open(double time) const;  // Since it last opened, even if it has closed.
  [[nodiscard]] bool contains(double time) const { return seconds_open(time) < length(); }
  [[nodiscard]] double length() const {
    return closes >= opens ? closes - opens : kDaySeconds - (opens - closes);
  }

  bool operator==(const Window&) const = default;
};

struct Options {
  Window window;
  std::uint64_t bits_per_second = 0;

  bool operator==(const Options&) const = default;
};

}  // namespace ringcast::fill
