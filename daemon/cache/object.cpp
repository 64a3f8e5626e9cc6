#include "daemon/cache/object.h"

#include "core/http/date.h"
#include "daemon/cache/cache.h"
#include "daemon/cache/description.h"
#include "daemon/site/hash_seed.h"

namespace ringcast {
namespace {

// The index entry, the shared pointers' counts, and the allocator's overhead on a dozen blocks.
constexpr std::size_t kObjectOverhead = 320;
constexpr int kPiecesTried = 8;

std::uint64_t new_version() {
  static std::atomic<std::uint64_t> made = 0;
  return hash_pair(kHashSeed, ++made);
}

bool is_same_version(const http::Metadata& one, const http::Metadata& other) {
  return one.status == other.status && one.validators.etag == other.validators.etag &&
         one.validators.last_modified == other.validators.last_modified &&
         one.validators.date_is_strong == other.validators.date_is_strong &&
         one.validators.encoding == other.validators.encoding;
}

const LocationPtr& nowhere() {
  static const LocationPtr kNowhere = std::make_shared<const Location>();
  return kNowhere;
}

}  // namespace

Extent::Terms extent_of(const http::Metadata& metadata, std::optional<std::uint64_t> length) {
  const Instant received = metadata.freshness.received;
  const auto date = http::find_date(metadata.fields.span(), "Date");
  const auto& modified = metadata.validators.last_modified;
  const std::chrono::seconds unchanged_for = date && modified ? *date - *modified : std::chrono::seconds(0);
  return {length,
          received,
          {},
          received - std::clamp<std::chrono::seconds>(unchanged_for, {}, Extent::kSettlesAfter),
          received};
}

Object::Object(Cache& cache, Identity identity, MetadataPtr metadata, const Extent::Terms& extent,
               std::optional<std::uint64_t> stored_version)
    : cache_(cache),
      identity_(std::move(identity)),
      own_bytes_(sizeof(Object) + kObjectOverhead + identity_.key.capacity() + identity_.key.size() +
                 identity_.variant.capacity() + identity_.vary.heap_bytes()),
      key_hash_(hash_text(identity_.key)),
      name_hash_(peer::hash_of_name(identity_.key, peer::guest_of(identity_.key))),
      version_(stored_version ? *stored_version : new_version()),
      extent_(extent),
      recorded_(stored_version.has_value()),
      arriving_(!stored_version),
      metadata_(std::move(metadata)),
      location_(nowhere()) {
  cache_.ram.charge_metadata(own_bytes_ + metadata_->heap_bytes() + location_->heap_bytes());
}

// The index may read this object's identity until remove() returns, which is before any member is destroyed.
Object::~Object() {
  cache_.index.remove(*this);
  cache_.ram.refund_metadata(own_bytes_ + metadata_->heap_bytes() + location_->heap_bytes());
}

MetadataPtr Object::metadata() const {
  const std::lock_guard lock(mutex_);
  return metadata_;
}

void Object::renew(MetadataPtr metadata) {
  cache_.ram.charge_metadata(metadata->heap_bytes());
  {
    const std::lock_guard lock(mutex_);
    metadata_.swap(metadata);
  }
  cache_.ram.refund_metadata(metadata->heap_bytes());
  record_change();
}

// This sets one flag and then reads the other, and retire() does the reverse. So either the object
// isn't recorded, or an erasure is queued behind the job that records it.
std::optional<storage::StoredObject> Object::describe() {
  if (metadata()->is_excerpt()) return std::nullopt;
  recorded_ = true;
  const auto known = length();
  if (retired_ || !known) return std::nullopt;
  return storage::StoredObject{
      version_,          *known,
      cache_.slot_size,  identity_.vary.joined(),
      identity_.variant, encode_description(*metadata(), identity_.origin_ignored_range)};
}

bool Object::retire_by_purge() {
  note(Fate::purged);
  retired_ = true;
  return recorded_;
}

void Object::retire() {
  if (retired_.exchange(true)) return;
  note(Fate::outdated);
  if (recorded_) cache_.flash->erase(identity_.key, version_);
}

bool Object::fits(const storage::StoredObject& stored, const Cache& cache) {
  return stored.slot_size == cache.slot_size || stored.length <= std::min(stored.slot_size, cache.slot_size);
}

// A drive that is loading, or too slow for a lookup, sends its requests to the origin. That must not cost it
// its copy.
void Object::displace_on_flash(bool may_yield) {
  if (!cache_.flash || !cache_.flash->may_displace(name_of(0).fingerprint)) return;
  const auto goes =
      [self = may_yield ? weak_from_this() : std::weak_ptr<Object>(), &cache = cache_, version = version_,
       vary = identity_.vary.joined(), variant = identity_.variant, length = length(),
       metadata = joinable() && may_yield ? metadata() : nullptr](const storage::StoredObject& stored) {
        if (stored.version == version || stored.is_beside(vary, variant)) return false;
        const bool may_be_twin =
            metadata && stored.vary == vary && stored.length == length && fits(stored, cache);
        const auto old = may_be_twin ? decode_description(stored.description) : std::nullopt;
        if (!old || !is_same_version(old->metadata, *metadata)) return true;
        if (const ObjectRef newer{self.lock()}) cache.index.retire(*newer);
        return false;
      };
  cache_.flash->displace(identity_.key, goes);
}

void Object::note(Fate fate) const { cache_.fates.note(key_hash_, fate, net::now()); }

std::vector<std::uint64_t> Object::slot_indexes(bool complete) const {
  std::vector<std::uint64_t> indexes;
  const std::lock_guard lock(mutex_);
  for (const auto& [index, slot] : body_.slots) {
    if (slot->complete() == complete) indexes.push_back(index);
  }
  return indexes;
}

void Object::record_change() {
  if (recorded_) cache_.flash->record_again(shared_from_this());
}

LocationPtr Object::location() const {
  const std::lock_guard lock(mutex_);
  return location_;
}

void Object::relocate(Location location) {
  LocationPtr other = std::make_shared<const Location>(std::move(location));
  cache_.ram.charge_metadata(other->heap_bytes());
  {
    const std::lock_guard lock(mutex_);
    location_.swap(other);
  }
  cache_.ram.refund_metadata(other->heap_bytes());
}

bool Object::has(http::ByteRange range) const {
  const std::uint64_t end = cache_.slots_for(std::min(range.end, extent_.end()));
  const std::lock_guard lock(mutex_);
  if (body_.has_all(cache_.slots_for(extent_.end()))) return true;
  std::uint64_t index = cache_.slot_of(range.begin);
  for (auto slot = body_.slots.find(index); index < end && slot != body_.slots.end() && slot->first == index;
       ++slot)
    ++index;
  return index >= end;
}

std::optional<std::uint64_t> Object::piece_with(http::ByteRange range) const {
  const std::lock_guard lock(mutex_);
  auto piece = body_.slots.upper_bound(media::index_of_piece({range.begin + 1, range.begin + 1}));
  for (int tried = 0; tried < kPiecesTried && piece != body_.slots.begin(); ++tried) {
    --piece;
    if (!media::is_piece(piece->first)) break;
    if (media::range_of_piece(piece->first).contains(range)) return piece->first;
  }
  return std::nullopt;
}

std::uint32_t Object::half_read_bytes(std::uint64_t index, std::uint64_t end) const {
  if (media::is_piece(index)) return 0;
  const std::uint64_t start = index * cache_.slot_size;
  const std::uint64_t slot_end = std::min(start + cache_.slot_size, length().value_or(0));
  return start < end && end < slot_end ? static_cast<std::uint32_t>(slot_end - start) : 0;
}

std::optional<std::string> Object::copy(http::ByteRange range) const {
  std::string bytes;
  std::array<std::string_view, 16> room;
  while (bytes.size() < range.size()) {
    const std::uint64_t at = range.begin + bytes.size();
    const std::uint64_t start = cache_.slot_of(at) * cache_.slot_size;
    const storage::SlotPtr slot = body()->find(cache_.slot_of(at));
    const auto pieces =
        slot ? slot->view(at - start, range.end - start, room) : std::span<std::string_view>();
    if (pieces.empty()) return std::nullopt;
    for (const std::string_view piece : pieces) bytes += piece;
  }
  return bytes;
}

storage::SlotPtr Object::slot(std::uint64_t index) const {
  const std::lock_guard lock(mutex_);
  const auto found = body_.slots.find(index);
  return found != body_.slots.end() && found->second->complete() ? found->second : nullptr;
}

void Object::take_in(std::uint64_t index, const storage::SlotPtr& slot) {
  slot->commit();
  arriving_ = false;
  {
    const std::lock_guard lock(mutex_);
    if (!body_.slots.emplace(index, slot).second) return;
  }
  const policy::Offer offer{slot_key(index),       {}, static_cast<std::uint32_t>(slot->size()), 0, {},
                            /*is_read_ahead=*/true};
  if (!cache_.ram.keep({slot, shared_from_this(), index}, offer)) on_evicted(index, *slot);
}

std::uint64_t Object::offset_of(std::uint64_t index) const {
  return media::is_piece(index) ? media::range_of_piece(index).begin : index * cache_.slot_size;
}

peer::Tag Object::tag_of(std::uint64_t index) const {
  return identity_.is_shared && !media::is_piece(index) ? peer::tag_of(name_hash_, index) : 0;
}

void Object::on_evicted(std::uint64_t index, const storage::Slot& slot) {
  if (!retired_) note(Fate::evicted);
  const std::lock_guard lock(mutex_);
  const auto found = body_.slots.find(index);
  if (found != body_.slots.end() && found->second.get() == &slot) body_.slots.erase(found);
}

void Object::drop_slots() {
  std::vector<storage::SlotPtr> dropped;
  {
    const std::lock_guard lock(mutex_);
    for (const auto& [index, slot] : body_.slots) {
      if (slot->complete()) dropped.push_back(slot);
    }
    std::erase_if(body_.slots, [](const auto& entry) { return entry.second->complete(); });
  }
  for (const storage::SlotPtr& slot : dropped) cache_.ram.forget(*slot);
}

}  // namespace ringcast
