#include "storage/volume/format.h"

#include "core/base/packing.h"
#include "core/base/text.h"
#include "core/base/xxh3.h"

namespace ringcast::storage {
namespace {

constexpr std::string_view kHeaderMagic = "Ringcast flash\r\n";
constexpr std::uint32_t kTrailerMagic = 0x31544c53;  // "SLT1"
constexpr std::size_t kCheckedHeaderBytes = 44;

class Checksum {
 public:
  Checksum() { XXH3_64bits_reset(&state_); }
  void append(std::string_view bytes) { XXH3_64bits_update(&state_, bytes.data(), bytes.size()); }
  [[nodiscard]] std::uint64_t value() const { return XXH3_64bits_digest(&state_); }

 private:
  XXH3_state_t state_{};
};

// The checksum goes on over the rest of the trailer.
Trailer seal(const SlotName& name, std::size_t bytes, Checksum& checksum) {
  std::string text =
      pack(kTrailerMagic, static_cast<std::uint32_t>(bytes), name.object, name.version, name.index);
  checksum.append(text);
  text += pack(checksum.value());
  Trailer trailer{};
  text.copy(trailer.data(), trailer.size());
  return trailer;
}

}  // namespace

Pages::Pages(std::size_t bytes)
    : size_(flash::page_ceiling(bytes)),
      start_(static_cast<char*>(std::aligned_alloc(flash::kPageBytes, size_)), &std::free) {
  if (!start_) throw std::bad_alloc();
}

Pages encode_header(const DeviceHeader& header) {
  std::string text =
      std::string(kHeaderMagic) + pack(header.format, header.id, header.region_bytes, header.latest_purge);
  text += pack(hash_text(text));
  text.resize(flash::kHeaderBytes);
  Pages page(text.size());
  std::ranges::copy(text, page.span().begin());
  return page;
}

std::optional<DeviceHeader> decode_header(std::string_view page) {
  if (!page.starts_with(kHeaderMagic)) return std::nullopt;
  DeviceHeader header;
  std::uint64_t checksum = 0;
  Unpacker(page.substr(kHeaderMagic.size()))(header.format, header.id, header.region_bytes,
                                             header.latest_purge, checksum);
  const bool is_usable =
      header.format == kDeviceFormat && checksum == hash_text(page.substr(0, kCheckedHeaderBytes));
  return is_usable ? header : DeviceHeader{header.format};
}

Trailer make_trailer(const SlotName& name, const Slot& slot) {
  Checksum checksum;
  slot.append_to(checksum);
  return seal(name, slot.size(), checksum);
}

bool is_sound(std::string_view slot_and_trailer, std::uint64_t key) {
  const std::size_t bytes = slot_and_trailer.size() - flash::kTrailerBytes;
  const std::string_view trailer = slot_and_trailer.substr(bytes);
  SlotName name;
  Unpacker(trailer.substr(2 * sizeof(std::uint32_t)))(name.object, name.version, name.index);
  Checksum checksum;
  checksum.append(slot_and_trailer.substr(0, bytes));
  return name.key() == key && std::ranges::equal(seal(name, bytes, checksum), trailer);
}

std::string too_new(std::uint64_t found, std::uint32_t ours) {
  return concat("it has format ", found, ", which is newer than this Ringcast's ", ours,
                ". Upgrade, or give --flash-overwrite to empty it");
}

std::string as_record(std::string_view bytes) {
  return pack(hash_text(bytes), static_cast<std::uint32_t>(bytes.size())).append(bytes);
}

std::optional<std::string_view> take_record(std::string_view& rest) {
  std::uint64_t checksum = 0;
  std::uint32_t size = 0;
  constexpr std::size_t kHeadBytes = sizeof checksum + sizeof size;
  Unpacker{rest}(checksum, size);
  if (rest.size() < kHeadBytes + size) return std::nullopt;
  const std::string_view bytes = rest.substr(kHeadBytes, size);
  if (hash_text(bytes) != checksum) return std::nullopt;
  rest.remove_prefix(kHeadBytes + size);
  return bytes;
}

}  // namespace ringcast::storage
