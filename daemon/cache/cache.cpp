#include "daemon/cache/cache.h"

#include <bit>

#include "daemon/site/usage_error.h"

namespace ringcast {
namespace {

constexpr std::uint64_t kFewestSlots = 32;
// Socket buffers cover the origin's round trip, so this need only smooth the hand-over between threads. It is
// also what an abandoned download costs, and how much of a segment is finished for a viewer who left.
constexpr std::uint64_t kWindowBytes = 4 * kMiB;

storage::FlashSetup flash_setup(const config::Config& config, std::uint64_t slot_size, std::size_t threads) {
  const config::Flash& flash = config.flash;
  storage::FlashSetup setup{.drives = flash_paths(flash),
                            .index = flash.index,
                            .uses_threads = flash.uses_threads,
                            .slot_size = slot_size,
                            .max_variants = config.max_variants,
                            .max_reads = flash.max_reads,
                            .timeout = flash.timeout,
                            .cores = threads,
                            .options = flash.options};
  setup.options.lends = config.peers.lends;
  return setup;
}

// A partition's tables grow under its lock, which takes too long once it has much more than a GiB.
std::size_t partitions_for(const config::Config& config, std::size_t threads) {
  if (config.partitions != 0) return config.partitions;
  return std::min<std::size_t>(partition::kMaxPartitions, std::max<std::size_t>(threads, config.ram / kGiB));
}

}  // namespace

storage::FlashPaths flash_paths(const config::Flash& flash) {
  storage::FlashPaths drives{.paths = {}, .may_overwrite = flash.overwrite};
  for (std::size_t i = 0; i < flash.paths.size(); ++i)
    drives.paths.push_back({flash.paths[i], flash.sizes.empty() ? 0 : flash.sizes[i % flash.sizes.size()]});
  return drives;
}

Cache::Cache(const config::Config& config, std::size_t threads)
    : slot_size(std::min(config.slot_size, std::bit_floor(config.ram / kFewestSlots))),
      window_slots(std::max<std::uint64_t>(1, std::min(kWindowBytes, config.ram / 16) / slot_size)),
      whole_object_limit(config.ram / 2),
      index(config.max_variants, config.ram),
      ram({policy::find_policy(config.policy), config.policy_options, config.ram,
           partitions_for(config, threads)}),
      has_siblings_(config.peers.any() || !config.icp.peers.empty()) {
  const config::Peers& peers = config.peers;
  flash::Holdings holdings;
  if (!peers.is_shard && !peers.listen.empty()) {
    holdings = [this](const flash::StoredSlot& slot, int change) {
      if (slot.tag != 0) digest.count(peer::widened(slot.tag, slot.object), change);
    };
  }
  if (peers.any()) ram.add_siblings(config.ram / 100 * peers.replica_percent, holdings);
  if (config.flash.paths.empty()) return;
  try {
    flash = std::make_unique<storage::FlashStore>(ram, flash_setup(config, slot_size, threads), holdings);
  } catch (const storage::Refused& refusal) {
    throw UsageError(refusal.what());
  }
}

Cache::~Cache() {
  if (flash) flash->close();
  ram.clear();
}

void Cache::purge(std::vector<std::string> keys, bool is_prefix,
                  std::function<void(std::optional<std::size_t>)> done) {
  std::ranges::sort(keys);
  if (has_siblings_) {
    const std::lock_guard lock(purges_mutex_);
    purges_.note_all(keys, is_prefix, /*is_operators=*/true, net::now());
  }
  if (!flash) return done(index.purge(keys, is_prefix).objects);
  const auto in_ram = std::make_shared<Index::Purged>();
  flash->purge(
      keys, is_prefix, [&] { *in_ram = index.purge(keys, is_prefix); },
      [in_ram, done = std::move(done)](std::optional<std::size_t> on_flash) {
        done(on_flash ? std::optional(std::max(in_ram->objects, in_ram->only_in_ram + *on_flash))
                      : std::nullopt);
      });
}

// An erasure comes before any lookup that the purge of RAM after it doesn't cancel. The second round is for
// what was recorded during the first.
void Cache::invalidate(const std::string& key) {
  distrust_copies(key);
  for (int round = 0; round < 2; ++round) {
    if (flash) flash->erase(key, std::nullopt);
    const Index::Purged purged = index.purge({&key, 1}, /*is_prefix=*/false);
    if (purged.objects == purged.only_in_ram) return;
  }
}

void Cache::distrust_copies(std::string_view key) {
  if (!has_siblings_) return;
  const std::lock_guard lock(purges_mutex_);
  purges_.note(key, /*is_prefix=*/false, /*is_operators=*/false, net::now());
}

std::optional<Instant> Cache::last_purged(std::string_view key) const {
  const std::shared_lock lock(purges_mutex_);
  return purges_.latest(key);
}

bool Cache::reserve_for_slow_reader(std::uint64_t bytes, bool can_refetch) {
  const std::uint64_t reserved = slow_reader_bytes_ += bytes;
  if (reserved <= (can_refetch ? whole_object_limit / 2 : whole_object_limit)) return true;
  slow_reader_bytes_ -= bytes;
  return false;
}

}  // namespace ringcast
