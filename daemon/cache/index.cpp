// Each function declares its ObjectRefs before its lock, so that they are dropped after the lock is released:
// dropping the last one destroys the object, which takes the same lock.
#include "daemon/cache/index.h"

#include "core/base/hash.h"
#include "core/base/units.h"
#include "daemon/site/hash_seed.h"

namespace ringcast {
namespace {

using namespace std::chrono_literals;

// A shard's table grows under its lock, so none may get large.
constexpr std::uint64_t kRamForEachShard = 32 * kMiB;
constexpr std::uint64_t kFewestShards = 256;
constexpr std::uint64_t kMostShards = 65'536;

Duration memory_of(Hint hint) {
  switch (hint) {
    case Hint::unsliced: return 10min;
    case Hint::growing: return Extent::kSettlesAfter;
    case Hint::endless: return 1min;
    default: return 10s;
  }
}

// Empty for an object that is being destroyed.
ObjectRef use(Object* object) {
  return ObjectRef(object == nullptr ? nullptr : object->weak_from_this().lock());
}

}  // namespace

std::size_t Index::Hash::operator()(std::string_view key) const { return hash_text(key, kHashSeed); }

std::string Index::KeyState::variant_for(http::FieldSpan request) const {
  return variants.empty() ? std::string() : variants.front()->identity().vary.variant(request);
}

Object* Index::KeyState::match(std::string_view variant) const {
  for (Object* object : variants) {
    if (object->identity().variant == variant) return object;
  }
  return nullptr;
}

Index::Index(std::size_t max_variants, std::uint64_t ram_bytes)
    : max_variants_(max_variants),
      shards_(std::clamp(ram_bytes / kRamForEachShard, kFewestShards, kMostShards)) {}

Index::Found Index::find(std::string_view key, http::FieldSpan request) {
  Found found;
  Shard& shard = shard_of(key);
  {
    const std::lock_guard lock(shard.mutex);
    const auto place = shard.keys.find(key);
    if (place == shard.keys.end()) return found;
    const KeyState& state = place->second;
    found.object = use(state.match(state.variant_for(request)));
    found.has_other_variants = state.variants.size() > (found.object ? 1 : 0);
  }
  if (found.object) found.metadata = found.object->metadata();
  return found;
}

ObjectRef Index::find_any(std::string_view key, std::optional<std::string_view> variant) {
  Shard& shard = shard_of(key);
  const std::lock_guard lock(shard.mutex);
  const auto place = shard.keys.find(key);
  if (place == shard.keys.end() || place->second.variants.empty()) return {};
  return use(variant ? place->second.match(*variant) : place->second.variants.back());
}

std::vector<ObjectRef> Index::variants_of(std::string_view key) {
  std::vector<ObjectRef> objects;
  Shard& shard = shard_of(key);
  const std::lock_guard lock(shard.mutex);
  const auto place = shard.keys.find(key);
  if (place != shard.keys.end())
    std::ranges::transform(place->second.variants, std::back_inserter(objects), use);
  std::erase_if(objects, std::logical_not());
  return objects;
}

Index::Claim Index::claim(std::string_view key, http::FieldSpan request, const Found& seen,
                          CollapseGroup group) {
  ObjectRef current;
  Shard& shard = shard_of(key);
  const std::lock_guard lock(shard.mutex);
  KeyState& state = shard.keys[std::string(key)];
  std::string variant = state.variant_for(request);
  if (group != CollapseGroup::none) {
    current = use(state.match(variant));
    if (current && current->metadata() != seen.metadata) return {};
    for (const PendingPtr& pending : state.pending) {
      if (pending->group_ == group && pending->variant_ == variant)
        return {.pending = pending, .leads = false};
    }
  }
  state.pending.push_back(std::make_shared<Pending>(std::string(key), std::move(variant), group));
  return {.pending = state.pending.back(), .leads = true};
}

void Index::retire_variant(KeyState& state, std::size_t place, std::vector<ObjectRef>& retired) {
  Object* object = state.variants[place];
  state.variants.erase(state.variants.begin() + static_cast<std::ptrdiff_t>(place));
  retired.push_back(use(object));
  object->retire();
  --objects_;
}

void Index::retire_all(KeyState& state, std::vector<ObjectRef>& retired, Purged& purged) {
  purged.objects += state.variants.size();
  for (Object* object : state.variants) purged.only_in_ram += object->retire_by_purge() ? 0 : 1;
  while (!state.variants.empty()) retire_variant(state, state.variants.size() - 1, retired);
}

void Index::insert(KeyState& state, Object& object, std::vector<ObjectRef>& retired) {
  for (std::size_t place = state.variants.size(); place-- > 0;) {
    const Object::Identity& other = state.variants[place]->identity();
    const bool superseded =
        other.vary != object.identity().vary || other.variant == object.identity().variant;
    if (superseded) retire_variant(state, place, retired);
  }
  if (state.variants.size() >= max_variants_) retire_variant(state, 0, retired);
  state.variants.push_back(&object);
  ++objects_;
}

void Index::settle(const PendingPtr& pending, const Answer& answer) {
  std::vector<ObjectRef> retired;
  {
    Shard& shard = shard_of(pending->key());
    const std::lock_guard lock(shard.mutex);
    const auto place = shard.keys.try_emplace(pending->key()).first;
    KeyState& state = place->second;
    const bool was_purged = std::erase(state.pending, pending) == 0;
    if (answer.object && answer.origin_status != 304) {
      was_purged ? answer.object->retire() : insert(state, *answer.object, retired);
    }
    if (state.empty()) shard.keys.erase(place);
  }
  pending->announce(answer);
}

void Index::adopt(const PendingPtr& pending, Object* object) {
  std::vector<ObjectRef> retired;
  ObjectRef current;
  Shard& shard = shard_of(pending->key());
  const std::lock_guard lock(shard.mutex);
  const auto place = shard.keys.try_emplace(pending->key()).first;
  KeyState& state = place->second;
  if (std::erase(state.pending, pending) > 0 && object != nullptr) {
    Object* other = state.match(object->identity().variant);
    current = use(other);
    // One that is being destroyed may be this very version, and must not be retired.
    if (other != nullptr && !current) unlist(state, *other);
    const bool fits =
        state.variants.empty() || state.variants.front()->identity().vary == object->identity().vary;
    if (!current && fits) insert(state, *object, retired);
  }
  if (state.empty()) shard.keys.erase(place);
}

void Index::retire(Object& object) {
  object.retire();
  remove(object);
}

void Index::unlist(KeyState& state, const Object& object) {
  const auto variant = std::ranges::find(state.variants, &object);
  if (variant == state.variants.end()) return;
  state.variants.erase(variant);
  --objects_;
}

void Index::remove(Object& object) {
  Shard& shard = shard_of(object.identity().key);
  const std::lock_guard lock(shard.mutex);
  const auto place = shard.keys.find(object.identity().key);
  if (place == shard.keys.end()) return;
  unlist(place->second, object);
  if (place->second.empty()) shard.keys.erase(place);
}

void Index::purge_shard(Shard& shard, std::string_view key, bool is_prefix, Purged& purged) {
  std::vector<ObjectRef> retired;
  const std::lock_guard lock(shard.mutex);
  for (auto place = is_prefix ? shard.keys.begin() : shard.keys.find(key); place != shard.keys.end();) {
    const bool matches = place->first.starts_with(key);
    if (matches) retire_all(place->second, retired, purged);
    place = matches ? shard.keys.erase(place) : std::next(place);
    if (!is_prefix) break;
  }
}

Index::Purged Index::purge(std::span<const std::string> keys, bool is_prefix) {
  Purged purged;
  for (const std::string& key : keys) {
    for (Shard& shard : is_prefix ? std::span(shards_) : std::span(&shard_of(key), 1))
      purge_shard(shard, key, is_prefix, purged);
  }
  return purged;
}

void Index::remember(std::string_view key, Hint hint, Instant now) {
  const std::size_t hash = Hash()(key);
  Shard& shard = shard_of(key);
  const std::lock_guard lock(shard.mutex);
  Note& note = shard.notes[hash % shard.notes.size()];
  if (hint == Hint::none && note.hash != hash) return;
  note = {hash, now + memory_of(hint), hint};
}

Hint Index::recall(std::string_view key, Instant now) {
  const std::size_t hash = Hash()(key);
  Shard& shard = shard_of(key);
  const std::lock_guard lock(shard.mutex);
  const Note& note = shard.notes[hash % shard.notes.size()];
  return note.hash == hash && now < note.until ? note.hint : Hint::none;
}

}  // namespace ringcast
