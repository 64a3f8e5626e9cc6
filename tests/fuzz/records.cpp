// What siblings send, and what flash gives back.
#include "core/base/packing.h"
#include "core/peer/digest.h"
#include "core/peer/icp.h"
#include "core/peer/sightings.h"
#include "core/ring/forecast.h"
#include "fuzz/targets.h"
#include "storage/volume/format.h"
#include "storage/volume/index_records.h"

namespace ringcast::fuzz {
namespace {

void restore_summary(std::string_view value) {
  const auto summary = storage::SummaryCodec{}.decode(storage::summary_key({}), value);
  const flash::Layout layout{8 * kMiB, kMiB};
  flash::Log log(layout, nullptr);
  if (!summary || !log.restore(*summary)) return;
  for (const flash::StoredSlot& slot : summary->slots) {
    const auto address = log.address_of(slot.key);
    require(!address || (address->offset >= flash::kHeaderBytes &&
                         address->offset + address->bytes + flash::kTrailerBytes <= layout.device_bytes),
            "a slot lies within its device");
  }
}

void restore_rings(std::string_view value) {
  const auto saved = unpack<ring::SavedRing>(value);
  if (!saved || saved->renditions.empty()) return;
  ring::Commons commons(kMiB);
  ring::Rings rings(commons);
  rings.recall(*saved, 1);
  const ring::Rendition* rendition = rings.titles().known(saved->renditions.front().key);
  if (rendition == nullptr) return;
  static_cast<void>(ring::outlook(rings, *rendition, 3));
  rings.observe({2, 1, {rendition->key, 0, 3, -1, -1, -1, rendition->ring->shape}, {0, 1}});
}

}  // namespace

void icp(std::string_view input) {
  const auto message = peer::decode_icp(input);
  if (!message) return;
  const std::string again = peer::encode_icp(*message);
  const auto read = peer::decode_icp(again);
  require(read && read->url == message->url && read->request == message->request, "a message reads back");
}

// Updates one after another, or a line about a viewer.
void digests(std::string_view input) {
  constexpr std::size_t kMaxTags = 16;
  peer::Claims claims;
  for (const peer::DigestUpdate& update :
       unpack<std::vector<peer::DigestUpdate>>(input).value_or(std::vector<peer::DigestUpdate>{})) {
    const bool is_taken = claims.apply(update, kMaxTags);
    require(claims.size() <= (is_taken ? kMaxTags : 0), "claims keep to their limit");
    peer::Digest digest;
    for (const peer::Tag tag : update.held) digest.count({tag, 0}, 1);
    require(digest.after(update.next, peer::TagWidth::wide).next.part <= peer::kDigestParts,
            "any cursor is answered");
  }
  if (const auto sighting = peer::parse_sighting(take_until(input, '\n'))) {
    std::string line;
    peer::append_sighting(line, *sighting);
    std::string_view lines = line;
    const auto read = peer::parse_sighting(take_until(lines, '\n'));
    require(read && read->key == sighting->key && read->offset == sighting->offset, "a sighting reads back");
  }
}

void flash_records(std::string_view input) {
  std::string page(input);
  page.resize(flash::kPageBytes);
  static_cast<void>(storage::decode_header(page));
  if (input.size() >= flash::kTrailerBytes)
    require(!storage::is_sound(input, 1), "no checksum is right by chance");
  for (const storage::StoredObject& object : unpack<storage::Variants>(input).value_or(storage::Variants{}))
    require(object.slots() > 0, "an object has a slot");
  restore_summary(input);
  restore_rings(input);
}

}  // namespace ringcast::fuzz
