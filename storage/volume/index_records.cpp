#include "storage/volume/index_records.h"

#include <boost/endian/conversion.hpp>

#include "core/base/packing.h"

namespace ringcast::storage {
namespace {

using boost::endian::endian_reverse;

struct SavedSlot {
  enum Flag : std::uint8_t { kLive = 1, kGuests = 2, kHasNeighbours = 4 };

  std::uint64_t key = 0;
  std::uint64_t rendition = 0;
  std::uint32_t object = 0;
  std::uint32_t tag = 0;
  std::uint32_t position = 0;
  std::uint32_t offset = 0;
  std::uint32_t bytes = 0;
  std::uint8_t home = 0;
  std::uint8_t flags = 0;

  static void members(auto& self, auto& each) {
    each(self.key, self.rendition, self.object, self.tag, self.position, self.offset, self.bytes, self.home,
         self.flags);
  }
};

struct SavedSummary {
  std::uint32_t region = 0;
  double opened = 0;
  std::vector<SavedSlot> slots;

  static void members(auto& self, auto& each) { each(self.region, self.opened, self.slots); }
};

}  // namespace

// Big-endian, so that summaries come back in the order that they were written.
std::string summary_key(const flash::Summary& summary) {
  return std::string(kSummaryPrefix) + pack(endian_reverse(summary.sequence), endian_reverse(summary.number));
}

std::optional<flash::Summary> summary_named(std::string_view key) {
  flash::Summary summary;
  Unpacker name(key.substr(kSummaryPrefix.size()));
  name(summary.sequence, summary.number);
  summary.sequence = endian_reverse(summary.sequence);
  summary.number = endian_reverse(summary.number);
  return name.is_whole() ? std::optional(summary) : std::nullopt;
}

std::string SummaryCodec::encode(const flash::Summary& summary) const {
  SavedSummary saved{summary.region, summary.opened + date_at_zero, {}};
  for (const flash::StoredSlot& slot : summary.slots) {
    const auto flags = static_cast<std::uint8_t>((slot.is_live ? SavedSlot::kLive : 0) |
                                                 (slot.is_guests ? SavedSlot::kGuests : 0) |
                                                 (slot.has_neighbours ? SavedSlot::kHasNeighbours : 0));
    saved.slots.push_back({slot.key, slot.rendition, slot.object, slot.tag, slot.position, slot.offset,
                           slot.bytes, slot.home, flags});
  }
  return pack(saved);
}

std::optional<flash::Summary> SummaryCodec::decode(std::string_view key, std::string_view value) const {
  auto summary = summary_named(key);
  const auto saved = unpack<SavedSummary>(value);
  if (!saved || !summary) return std::nullopt;
  summary->region = saved->region;
  summary->opened = saved->opened - date_at_zero;
  summary->slots.reserve(saved->slots.size());
  for (const SavedSlot& each : saved->slots) {
    summary->slots.push_back({.key = each.key,
                              .rendition = each.rendition,
                              .object = each.object,
                              .tag = each.tag,
                              .position = each.position,
                              .offset = each.offset,
                              .bytes = each.bytes & flash::StoredSlot::kMaxBytes,
                              .is_live = (each.flags & SavedSlot::kLive) != 0,
                              .is_guests = (each.flags & SavedSlot::kGuests) != 0,
                              .has_neighbours = (each.flags & SavedSlot::kHasNeighbours) != 0,
                              .home = each.home});
  }
  return summary;
}

}  // namespace ringcast::storage
