// What a flash device holds: its header, and the trailer after each slot. docs/flash-format.md has the
// format.
#pragma once

#include <array>
#include <cstdlib>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "core/flash/layout.h"
#include "storage/ram/slot.h"

namespace ringcast::storage {

inline constexpr std::uint32_t kDeviceFormat = 1;
inline constexpr std::uint32_t kIndexFormat = 2;
// Why a later release's store is refused.
std::string too_new(std::uint64_t found, std::uint32_t ours);

// Memory that O_DIRECT can use: whole pages, not cleared.
class Pages {
 public:
  explicit Pages(std::size_t bytes);
  [[nodiscard]] std::span<char> span() const { return {start_.get(), size_}; }
  [[nodiscard]] std::string_view text() const { return {start_.get(), size_}; }

 private:
  std::size_t size_;
  std::unique_ptr<char, decltype(&std::free)> start_;
};

struct DeviceHeader {
  std::uint32_t format = 0;
  std::uint64_t id = 0;  // Random, and new whenever the device is laid out afresh.
  std::uint64_t region_bytes = 0;
  std::uint64_t latest_purge = 0;
};

Pages encode_header(const DeviceHeader& header);
// Nothing if the page isn't Ringcast's. Only `format` is set if it is damaged, or of another format.
std::optional<DeviceHeader> decode_header(std::string_view page);

using Trailer = std::array<char, flash::kTrailerBytes>;

// A slot is sound if the trailer that was read after it equals the one made from its name and bytes.
Trailer make_trailer(const SlotName& name, const Slot& slot);
// The same for a slot and its trailer that are known only by their key in the log.
bool is_sound(std::string_view slot_and_trailer, std::uint64_t key);

// Files beside the indexes are made of records that each have a length and a checksum.
std::string as_record(std::string_view bytes);
// Nothing, and it takes nothing, unless `rest` begins with a sound one.
std::optional<std::string_view> take_record(std::string_view& rest);

}  // namespace ringcast::storage
