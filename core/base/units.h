// Sizes, durations and bit rates as people write them.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "core/base/time.h"

namespace ringcast {

inline constexpr std::uint64_t kKiB = 1024;
inline constexpr std::uint64_t kMiB = 1024 * kKiB;
inline constexpr std::uint64_t kGiB = 1024 * kMiB;
inline constexpr std::uint64_t kTiB = 1024 * kGiB;

// "512", "4.5 GB", "64MiB". Units are B, KB to PB and KiB to PiB, in any case.
std::optional<std::uint64_t> parse_size(std::string_view text);
// "250ms", "1.5s", "10m", "2h", "7d". Only zero may go without a unit.
std::optional<Duration> parse_duration(std::string_view text);
// "800Mbit", "10Gbit/s", "1.5 Gbps", in bits a second. Units are bit and kbit to Tbit.
std::optional<std::uint64_t> parse_bit_rate(std::string_view text);

// Exact, in the largest unit that divides the value.
std::string format_size(std::uint64_t bytes);
std::string format_duration(Duration duration);
std::string format_bit_rate(std::uint64_t bits_per_second);

}  // namespace ringcast
