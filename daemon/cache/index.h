// Finds objects, and the requests under way for them, by key. Sharded: there is no lock over the whole.
#pragma once

#include <array>
#include <boost/container/small_vector.hpp>
#include <mutex>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "daemon/cache/pending.h"

namespace ringcast {

// What recent answers say about how to fetch a key. Hints are lossy and short-lived, and only ever cost hits.
enum class Hint : std::uint8_t {
  none,
  personal,                // Don't make viewers wait for each other.
  personal_if_authorized,  // The same, for requests with Authorization.
  unsliced,                // Separate fetches can't be joined, so fetch the whole at once.
  growing,                 // The file is being appended to, so fetch each range just as it is asked for.
  endless,                 // Relay it, which takes far less memory than a fill.
};

class Index {
 public:
  struct Found {
    ObjectRef object;
    MetadataPtr metadata;
    bool has_other_variants = false;
  };

  struct Claim {
    PendingPtr pending;  // Null if the object has changed since it was found: look again.
    bool leads = false;  // The caller must fetch, and then settle().
  };

  struct Purged {
    std::size_t objects = 0;
    std::size_t only_in_ram = 0;
  };

  Index(std::size_t max_variants, std::uint64_t ram_bytes);

  Found find(std::string_view key, http::FieldSpan request);
  // With no request to go by: the variant named, or else the newest.
  ObjectRef find_any(std::string_view key, std::optional<std::string_view> variant = std::nullopt);
  std::vector<ObjectRef> variants_of(std::string_view key);
  Claim claim(std::string_view key, http::FieldSpan request, const Found& seen, CollapseGroup group);
  // Wakes the waiters. A new object in the answer replaces its variant, unless the key was purged meanwhile.
  void settle(const PendingPtr& pending, const Answer& answer);

  // Ends a claim that only looked on flash. The object, if any, goes in unless the key was purged meanwhile
  // or RAM knows better.
  void adopt(const PendingPtr& pending, Object* object);

  // No new request will find the object, on flash either.
  void retire(Object& object);
  // For one that is only leaving RAM.
  void remove(Object& object);
  // Retires every variant of the keys, or of all that begin with one, and what is being fetched.
  Purged purge(std::span<const std::string> keys, bool is_prefix);

  void remember(std::string_view key, Hint hint, Instant now);
  Hint recall(std::string_view key, Instant now);

  [[nodiscard]] std::size_t objects() const { return objects_; }

 private:
  struct Hash {
    using is_transparent = void;
    std::size_t operator()(std::string_view key) const;
  };

  struct KeyState {
    boost::container::small_vector<Object*, 1> variants;  // Oldest first. All have the same Vary.
    std::vector<PendingPtr> pending;

    [[nodiscard]] std::string variant_for(http::FieldSpan request) const;
    [[nodiscard]] Object* match(std::string_view variant) const;
    [[nodiscard]] bool empty() const { return variants.empty() && pending.empty(); }
  };

  struct Note {
    std::size_t hash = 0;
    Instant until;
    Hint hint = Hint::none;
  };

  struct alignas(64) Shard {
    std::mutex mutex;
    std::unordered_map<std::string, KeyState, Hash, std::equal_to<>> keys;
    std::array<Note, 64> notes;
  };

  Shard& shard_of(std::string_view key) { return shards_[(Hash()(key) >> 48U) % shards_.size()]; }
  void retire_variant(KeyState& state, std::size_t place, std::vector<ObjectRef>& retired);
  void retire_all(KeyState& state, std::vector<ObjectRef>& retired, Purged& purged);
  void purge_shard(Shard& shard, std::string_view key, bool is_prefix, Purged& purged);
  void unlist(KeyState& state, const Object& object);
  void insert(KeyState& state, Object& object, std::vector<ObjectRef>& retired);

  const std::size_t max_variants_;
  std::vector<Shard> shards_;
  std::atomic<std::size_t> objects_ = 0;
};

}  // namespace ringcast
