// The cache that all event loops share.
#pragma once

#include <atomic>
#include <cstdint>
#include <shared_mutex>

#include "config/config.h"
#include "core/peer/digest.h"
#include "core/peer/recent_purges.h"
#include "daemon/cache/fates.h"
#include "daemon/cache/index.h"
#include "storage/volume/flash_store.h"

namespace ringcast {

class Cache {
 public:
  // Throws UsageError for a flash path that can't be used.
  Cache(const config::Config& config, std::size_t threads);
  Cache(const Cache&) = delete;
  Cache& operator=(const Cache&) = delete;
  ~Cache();

  // No request from now on finds the keys, or with `is_prefix` any that begins with one. `done` is called
  // from any thread once that will outlast a crash, with the number of objects; or with nothing if it may
  // not.
  void purge(std::vector<std::string> keys, bool is_prefix,
             std::function<void(std::optional<std::size_t>)> done);
  // The same for one key that a request has changed. It writes to no disk at once, so a crash may undo it.
  void invalidate(const std::string& key);
  // The origin has shown that siblings' copies from before now may be out of date.
  void distrust_copies(std::string_view key);
  // Nothing if the key hasn't been purged since the start.
  [[nodiscard]] std::optional<Instant> last_purged(std::string_view key) const;

  [[nodiscard]] std::uint64_t slot_of(std::uint64_t offset) const { return offset / slot_size; }
  [[nodiscard]] std::uint64_t slots_for(std::uint64_t bytes) const {
    return (bytes + slot_size - 1) / slot_size;
  }

  // Readers whose clients are slow may pin slots up to a quarter of RAM between them, or up to half if they
  // couldn't fetch them again.
  bool reserve_for_slow_reader(std::uint64_t bytes, bool can_refetch);
  void release_from_slow_reader(std::uint64_t bytes) { slow_reader_bytes_ -= bytes; }

  const std::uint64_t slot_size;
  // How many slots a fill runs ahead of its fastest reader.
  const std::uint64_t window_slots;
  // The most that is kept of an object that can't be fetched again in parts.
  const std::uint64_t whole_object_limit;
  Fates fates;
  peer::Digest digest;  // Empty unless this is a node of a mesh.
  Index index;
  storage::RamStore ram;
  std::unique_ptr<storage::FlashStore> flash;  // Null without flash.

 private:
  const bool has_siblings_;
  mutable std::shared_mutex purges_mutex_;  // No other lock is taken under it.
  peer::RecentPurges purges_;
  std::atomic<std::uint64_t> slow_reader_bytes_ = 0;
};

storage::FlashPaths flash_paths(const config::Flash& flash);

}  // namespace ringcast
