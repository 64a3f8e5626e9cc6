// What RAM knows of one slot on flash.
#pragma once

#include <algorithm>
#include <cstdint>

#include "core/media/place.h"
#include "core/peer/names.h"

namespace ringcast::flash {

struct StoredSlot {
  static constexpr std::uint32_t kMaxBytes = (1U << 25U) - 1;
  static constexpr unsigned kMaxReads = 15;

  std::uint64_t key = 0;        // Of one slot of one version of an object.
  std::uint64_t rendition = 0;  // Or else the sibling that it is kept for.
  peer::Fingerprint object = 0;
  peer::Tag tag = 0;  // 0 if siblings aren't told of it.
  std::uint32_t position = 0;
  std::uint32_t offset = 0;  // In its region.
  std::uint32_t bytes : 25 = 0;
  bool is_live : 1 = true;
  bool is_in_ram : 1 = false;
  bool is_guests : 1 = false;
  bool has_neighbours : 1 = false;  // On its title's timeline.
  std::uint16_t read_tick = 0;
  std::uint8_t reads : 4 = 0;
  std::uint8_t unread_laps : 4 = 0;  // Before it was carried here.
  std::uint8_t home = 0;             // As in its place.

  void set_place(const media::Place& place) {
    if (is_guests) return;
    rendition = place.rendition;
    position = static_cast<std::uint32_t>(std::min<std::int64_t>(place.position, UINT32_MAX));
    has_neighbours = place.shape != media::Shape::single;
    home = place.home;
  }
  void set_guest(peer::NodeId guest) {
    is_guests = guest != 0;
    if (is_guests) rendition = guest;
  }
  [[nodiscard]] peer::NodeId guest() const { return is_guests ? static_cast<peer::NodeId>(rendition) : 0; }
  [[nodiscard]] unsigned unread_laps_after_this() const { return reads > 0 ? 0 : unread_laps + 1U; }
};
static_assert(sizeof(StoredSlot) == 40, "most of the RAM that a slot on flash costs");

}  // namespace ringcast::flash
