// How a read from flash ended.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <string_view>

namespace ringcast::storage {

// The names are the values of a metric's label.
enum class FlashRead : std::uint8_t {
  ok,
  gone,     // Reclaimed or purged meanwhile.
  damaged,  // Its checksum or its name was wrong.
  failed,   // The device gave an error, or no answer in time.
  refused,  // Over the read budget, or too slow to be in time.
};
inline constexpr auto kFlashReadNames =
    std::to_array<std::string_view>({"ok", "gone", "damaged", "failed", "refused"});

// The rest of a read whose bytes have arrived: it checks them. The reader calls it on its own thread, whose
// processor cache then has the bytes for sending.
using FinishRead = std::function<FlashRead()>;

}  // namespace ringcast::storage
