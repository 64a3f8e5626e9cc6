// One version of one response, and whichever of its slots are in RAM.
#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "core/http/metadata.h"
#include "core/http/vary.h"
#include "daemon/cache/body.h"
#include "daemon/cache/extent.h"
#include "daemon/cache/fates.h"
#include "daemon/cache/location.h"
#include "storage/partition/ram_store.h"

namespace ringcast {

class Cache;

using MetadataPtr = std::shared_ptr<const http::Metadata>;

// It lives as long as RAM keeps one of its slots or someone holds an ObjectRef, and is in the index until
// then unless it is retired. What flash has of it outlives it. Thread-safe.
class Object final : public storage::SlotOwner, public std::enable_shared_from_this<Object> {
 public:
  struct Identity {
    std::string key;
    http::Vary vary;
    std::string variant;
    // Whether bytes of a later fetch can be proved to belong to it. Without that it has only its first fetch.
    bool has_strong_validator = false;
    bool origin_ignored_range = false;
    bool is_shared = false;  // With siblings.
  };

  // `stored_version` is given for an object that comes back from flash.
  Object(Cache& cache, Identity identity, MetadataPtr metadata, const Extent::Terms& extent,
         std::optional<std::uint64_t> stored_version = std::nullopt);
  Object(const Object&) = delete;
  Object& operator=(const Object&) = delete;
  ~Object() override;

  [[nodiscard]] Cache& cache() const { return cache_; }
  [[nodiscard]] const Identity& identity() const { return identity_; }
  [[nodiscard]] MetadataPtr metadata() const;
  void renew(MetadataPtr metadata);

  [[nodiscard]] LockedBody body() const { return {mutex_, body_}; }
  Extent& extent() { return extent_; }
  [[nodiscard]] const Extent& extent() const { return extent_; }
  // Unknown until the first fetch ends, if the origin didn't state it.
  [[nodiscard]] std::optional<std::uint64_t> length() const { return extent_.length(); }
  // Whether a missing slot can be fetched again.
  [[nodiscard]] bool joinable() const { return identity_.has_strong_validator && length(); }

  // Its first fetch is still bringing it, at the origin's own pace.
  [[nodiscard]] bool is_arriving() const { return arriving_; }
  void stop_arriving() { arriving_ = false; }
  // Whether every slot of the range is in RAM or being written.
  [[nodiscard]] bool has(http::ByteRange range) const;

  // The index of a piece in RAM that has all of the range.
  [[nodiscard]] std::optional<std::uint64_t> piece_with(http::ByteRange range) const;

  [[nodiscard]] LocationPtr location() const;
  void relocate(Location location);
  // When the location was last worked out, and from which version of what is known. For the Locator.
  std::atomic<std::uint64_t> located_version = 0;
  std::atomic<Instant> relocate_after{};
  // When a manifest's text is due to be read again; never for anything else.
  std::atomic<Instant> reread_after = Instant::max();

  [[nodiscard]] bool is_retired() const { return retired_; }
  // Tells the flash index too, if that may have it.
  void retire();
  // The flash index has a purge of its own, and needs no word of each object. True if it may have this one.
  bool retire_by_purge();
  // Tells the flash index of new metadata or a new length, if it may have the object.
  void record_change();
  void note(Fate fate) const;
  // For a new object. Flash may hold an older version that nobody looked for, which must not outlive this
  // one. If that turns out to be the same bytes, and this one `may_yield`, it is this one that goes.
  void displace_on_flash(bool may_yield);
  // Whether the stored object's slots can be read into this cache's.
  static bool fits(const storage::StoredObject& stored, const Cache& cache);
  // Those in RAM that are complete, or else those that are being written.
  [[nodiscard]] std::vector<std::uint64_t> slot_indexes(bool complete) const;
  // Null unless it is complete in RAM.
  [[nodiscard]] storage::SlotPtr slot(std::uint64_t index) const;
  // For a whole slot that came by no fill.
  void take_in(std::uint64_t index, const storage::SlotPtr& slot);

  // Takes the complete slots out of RAM. Readers keep those that they have pinned.
  void drop_slots();
  // For ObjectRef.
  void add_user() { ++users_; }
  void drop_user() {
    if (--users_ == 0 && retired_) drop_slots();
  }

  // How policies know a slot: the same whenever this piece of this URL is cached.
  [[nodiscard]] std::uint64_t slot_key(std::uint64_t index) const { return hash_pair(key_hash_, index); }
  // The size of that slot if a request that ends there leaves some of it unread, and otherwise 0.
  [[nodiscard]] std::uint32_t half_read_bytes(std::uint64_t index, std::uint64_t end) const;

  // Nothing unless RAM has all of the range.
  [[nodiscard]] std::optional<std::string> copy(http::ByteRange range) const;

  void on_evicted(std::uint64_t index, const storage::Slot& slot) override;
  [[nodiscard]] const std::string& key() const override { return identity_.key; }
  [[nodiscard]] storage::SlotName name_of(std::uint64_t index) const override {
    return {key_hash_, version_, index, peer::fingerprint_of(name_hash_)};
  }
  [[nodiscard]] std::uint64_t offset_of(std::uint64_t index) const override;
  [[nodiscard]] peer::Tag tag_of(std::uint64_t index) const override;
  [[nodiscard]] peer::NodeId guest() const override { return peer::guest_of(identity_.key); }
  std::optional<storage::StoredObject> describe() override;

 private:
  Cache& cache_;
  const Identity identity_;
  const std::size_t own_bytes_;
  const std::uint64_t key_hash_;
  const std::uint64_t name_hash_;  // As siblings know it.
  const std::uint64_t version_;
  Extent extent_;
  std::atomic<std::uint32_t> users_ = 0;
  std::atomic<bool> retired_ = false;
  std::atomic<bool> recorded_;
  std::atomic<bool> arriving_;

  mutable std::mutex mutex_;  // Taken after a shard's lock, never before.
  MetadataPtr metadata_;
  LocationPtr location_;
  mutable Body body_;
};

// For a response of this length whose metadata has just been made, or has come from flash.
Extent::Terms extent_of(const http::Metadata& metadata, std::optional<std::uint64_t> length);

// A use of an object. Responses under way may finish from a retired object; its slots go with the last of
// them. Never drop one under a shard's or an object's lock.
class ObjectRef {
 public:
  ObjectRef() = default;
  explicit ObjectRef(std::shared_ptr<Object> object) : object_(std::move(object)) {
    if (object_) object_->add_user();
  }
  ObjectRef(const ObjectRef& other) : ObjectRef(other.object_) {}
  ObjectRef(ObjectRef&&) noexcept = default;
  ObjectRef& operator=(ObjectRef other) noexcept {
    object_.swap(other.object_);
    return *this;
  }
  ~ObjectRef() {
    if (object_) object_->drop_user();
  }

  [[nodiscard]] Object* get() const { return object_.get(); }
  Object& operator*() const { return *object_; }
  Object* operator->() const { return object_.get(); }
  explicit operator bool() const { return object_ != nullptr; }

 private:
  std::shared_ptr<Object> object_;
};

}  // namespace ringcast
