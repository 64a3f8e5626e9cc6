#include "storage/volume/object_records.h"

#include "core/base/packing.h"
#include "core/base/text.h"
#include "core/media/pieces.h"

namespace ringcast::storage {
namespace {

// Each object recorded pays for a look at two others, so those without slots stay a minority.
constexpr std::size_t kSweptPerRecord = 2;
constexpr std::size_t kSweepBatch = 256;
constexpr std::uint64_t kSlotsPerLock = 256;
constexpr std::uint64_t kMaxSlotsOfObject = 1U << 20U;  // Forgetting an object looks for each.
constexpr std::size_t kMaxPiecesOfObject = 1024;
constexpr std::size_t kKeysPerPurgeStep = 256;

std::string object_key(std::string_view key) { return concat(kObjectPrefix, key); }
Variants variants_in(std::string_view value) { return unpack<Variants>(value).value_or(Variants{}); }

}  // namespace

template <typename Test>
std::optional<bool> ObjectRecords::any_slot(const StoredObject& object, Test test) {
  std::optional<bool> found = false;
  const std::uint64_t pieces = object.pieces.size();
  const std::uint64_t all = pieces + object.slots();
  for (std::uint64_t next = 0; next < all && found == false;) {
    found = drive_.step_in_log([&](flash::Log& log) -> std::optional<bool> {
      for (const std::uint64_t end = std::min(all, next + kSlotsPerLock); next < end; ++next) {
        const std::uint64_t index = next < pieces ? object.pieces[next] : next - pieces;
        if (test(log, SlotName{.version = object.version, .index = index}.key())) return true;
      }
      return false;
    });
  }
  return found;
}

void ObjectRecords::forget_slots(const StoredObject& object) {
  any_slot(object, [](flash::Log& log, std::uint64_t key) {
    log.remove(key);
    return false;
  });
}

std::optional<bool> ObjectRecords::has_slots(const StoredObject& object) {
  return any_slot(object, [](flash::Log& log, std::uint64_t key) { return log.find(key) != nullptr; });
}

Variants ObjectRecords::get(std::string_view key) {
  return variants_in(database_.get(object_key(key)).value_or(""));
}

void ObjectRecords::put(std::string_view key, const Variants& variants) {
  variants.empty() ? database_.erase(object_key(key)) : database_.put(object_key(key), pack(variants));
}

Variants ObjectRecords::find(std::string_view key) {
  Variants variants = get(key);
  std::erase_if(variants, [this](const StoredObject& object) { return has_slots(object) != true; });
  return variants;
}

void ObjectRecords::erase_if(std::string_view key, const Filter& goes) {
  Variants variants = get(key);
  const auto erased = std::erase_if(variants, [&](const StoredObject& object) {
    if (has_slots(object) != false && !goes(object)) return false;
    forget_slots(object);
    return true;
  });
  if (erased > 0) put(key, variants);
}

void ObjectRecords::list_pieces(StoredObject& object, const Variants& before, std::uint64_t written_index) {
  const auto same = std::ranges::find(before, object.version, &StoredObject::version);
  if (same != before.end()) object.pieces = same->pieces;
  if (!media::is_piece(written_index)) return;
  const auto key_of = [&object](std::uint64_t index) {
    return SlotName{.version = object.version, .index = index}.key();
  };
  drive_.step_in_log([&](flash::Log& log) {
    std::erase_if(object.pieces, [&](std::uint64_t index) {
      return index == written_index || log.find(key_of(index)) == nullptr;
    });
    if (object.pieces.size() < kMaxPiecesOfObject) return;
    log.remove(key_of(object.pieces.front()));
    object.pieces.erase(object.pieces.begin());
  });
  object.pieces.push_back(written_index);
}

void ObjectRecords::record(SlotOwner& owner, std::uint64_t written_index) {
  std::optional<StoredObject> object = owner.describe();
  // An earlier record of it may have outlived its slots, and so missed its erasure.
  if (!object)
    return erase_if(owner.key(),
                    [&owner](const StoredObject& old) { return old.version == owner.name_of(0).version; });
  Variants kept = get(owner.key());
  list_pieces(*object, kept, written_index);
  if (object->slots() > kMaxSlotsOfObject || has_slots(*object) == false) return;
  std::erase_if(kept, [&](const StoredObject& other) {
    if (other.is_beside(object->vary, object->variant)) return false;
    if (other.version != object->version) forget_slots(other);
    return true;
  });
  for (; kept.size() >= max_variants_; kept.erase(kept.begin())) forget_slots(kept.front());
  kept.push_back(std::move(*object));
  put(owner.key(), kept);
  sweep_credit_ += kSweptPerRecord;
  if (sweep_credit_ >= kSweepBatch) sweep();
}

// An object whose slots have all been reclaimed is recorded again with its next one.
void ObjectRecords::sweep() {
  const std::string from = std::exchange(sweep_from_, "");
  database_.scan(kObjectPrefix, from, [this](std::string_view key, std::string_view value) {
    if (sweep_credit_ == 0) {
      sweep_from_ = key;
      return false;
    }
    --sweep_credit_;
    Variants variants = variants_in(value);
    const auto dropped =
        std::erase_if(variants, [this](const StoredObject& each) { return has_slots(each) == false; });
    if (dropped > 0 || variants.empty()) put(key.substr(kObjectPrefix.size()), variants);
    return true;
  });
  sweep_credit_ = 0;
}

bool ObjectRecords::purge_some(const Purge& purge, Progress& progress) {
  std::size_t keys = 0;
  const auto remove = [&](std::string_view key, std::string_view value) {
    if (++keys > kKeysPerPurgeStep) {
      progress.resume_at = key;
      return false;
    }
    for (const StoredObject& object : variants_in(value)) {
      if (has_slots(object) != true) continue;
      object.slots() == 1 ? void(++progress.one_slot_objects)
                          : progress.other_versions.push_back(object.version);
      forget_slots(object);
    }
    if (!value.empty()) database_.erase(key);
    return true;
  };
  for (std::size_t& done = progress.finished_keys; done < purge.keys.size() && keys < kKeysPerPurgeStep;
       ++done) {
    const std::string key = object_key(purge.keys[done]);
    const std::string from = std::max(key, std::exchange(progress.resume_at, ""));
    purge.is_prefix ? database_.scan(key, from, remove) : void(remove(key, database_.get(key).value_or("")));
    if (!progress.resume_at.empty()) break;
  }
  return progress.finished_keys == purge.keys.size();
}

}  // namespace ringcast::storage
