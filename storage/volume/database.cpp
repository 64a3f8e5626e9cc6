#include "storage/volume/database.h"

#include <rocksdb/cache.h>
#include <rocksdb/db.h>
#include <rocksdb/filter_policy.h>
#include <rocksdb/table.h>
#include <rocksdb/utilities/table_properties_collectors.h>
#include <rocksdb/utilities/write_batch_with_index.h>
#include <unistd.h>

#include <atomic>

#include "core/base/text.h"
#include "storage/volume/format.h"

namespace ringcast::storage {
namespace {

constexpr std::string_view kFormatKey = "format";
constexpr std::size_t kMaxUncommittedBytes = kMiB;

// Memory is two write buffers and one cache, which holds the tables' indexes and filters too.
rocksdb::Options database_options() {
  rocksdb::BlockBasedTableOptions table;
  table.block_cache = rocksdb::NewLRUCache(6 * kMiB, /*num_shard_bits=*/0);
  table.filter_policy.reset(rocksdb::NewBloomFilterPolicy(10));
  table.index_type = rocksdb::BlockBasedTableOptions::kTwoLevelIndexSearch;
  table.partition_filters = true;
  table.cache_index_and_filter_blocks = true;
  table.block_size = 8 * kKiB;

  rocksdb::Options options;
  options.table_factory.reset(rocksdb::NewBlockBasedTableFactory(table));
  options.create_if_missing = true;
  options.write_buffer_size = 2 * kMiB;
  // Most lookups are for what the last level has.
  options.optimize_filters_for_hits = true;
  options.memtable_whole_key_filtering = true;
  options.memtable_prefix_bloom_size_ratio = 0.02;
  options.max_write_buffer_number = 2;
  options.compression = rocksdb::kLZ4Compression;
  options.level_compaction_dynamic_level_bytes = true;
  options.max_bytes_for_level_base = 32 * kMiB;
  options.max_open_files = Database::kMaxOpenFiles;
  options.allow_fallocate = false;
  // A purge leaves a run of deleted keys, which every scan crosses until they are compacted.
  options.table_properties_collector_factories.push_back(
      rocksdb::NewCompactOnDeletionCollectorFactory(/*sliding_window_size=*/8192, /*deletion_trigger=*/4096));
  // The default would open a damaged log as of before the damage, and so could undo a purge.
  options.wal_recovery_mode = rocksdb::WALRecoveryMode::kTolerateCorruptedTailRecords;
  options.info_log_level = rocksdb::WARN_LEVEL;
  options.max_log_file_size = kMiB;
  options.keep_log_file_num = 2;
  options.max_manifest_file_size = 4 * kMiB;
  options.stats_dump_period_sec = 0;
  options.stats_persist_period_sec = 0;
  return options;
}

void check(const rocksdb::Status& status) {
  if (!status.ok()) throw DatabaseError(status.ToString());
}

}  // namespace

// All databases share RocksDB's threads, and one on a stalled disk must not hold the only ones.
struct Database::State {
  State() {
    const int threads = ++count;
    for (const auto pool : {rocksdb::Env::LOW, rocksdb::Env::HIGH})
      rocksdb::Env::Default()->IncBackgroundThreadsIfNeeded(threads, pool);
  }
  State(const State&) = delete;
  State& operator=(const State&) = delete;
  ~State() { --count; }

  static inline std::atomic<int> count = 0;
  std::unique_ptr<rocksdb::DB> db;
  rocksdb::WriteBatchWithIndex batch{rocksdb::BytewiseComparator(), 0, /*overwrite_key=*/true};
  bool is_synced = true;
};

Database::Database(std::string folder, std::uint32_t format) : folder_(std::move(folder)), format_(format) {}

Database::~Database() = default;

void Database::open() {
  rocksdb::DB* opened = nullptr;
  check(rocksdb::DB::Open(database_options(), folder_, &opened));
  state_ = std::make_unique<State>();
  state_->db.reset(opened);
  const auto format = get(kFormatKey);
  if (const auto found = parse_digits(format.value_or("")); found > format_) {
    state_.reset();
    throw Refused(folder_, too_new(found.value_or(0), format_));
  }
  if (format == concat(format_)) return;
  scan("", "", [](auto, auto) -> bool { throw DatabaseError("it has no format version"); });
  put(kFormatKey, concat(format_));
  commit(Sync::no);
}

// Without CURRENT, RocksDB takes the folder for an empty one or refuses it.
bool Database::discard() {
  state_.reset();
  const bool is_gone = unlink((folder_ + "/CURRENT").c_str()) == 0 || errno == ENOENT;
  if (access(folder_.c_str(), F_OK) != 0) return errno == ENOENT;
  if (!is_gone || !sync_folder(folder_)) return false;
  rocksdb::DestroyDB(folder_, database_options()).PermitUncheckedError();
  return true;
}

std::optional<std::string> Database::get(std::string_view key) {
  std::string value;
  const rocksdb::Status status = state_->batch.GetFromBatchAndDB(state_->db.get(), {}, key, &value);
  if (status.IsNotFound()) return std::nullopt;
  check(status);
  return value;
}

void Database::put(std::string_view key, std::string_view value) {
  check(state_->batch.Put(key, value));
  if (state_->batch.GetDataSize() > kMaxUncommittedBytes) commit(Sync::no);
}

void Database::erase(std::string_view key) {
  check(state_->batch.Delete(key));
  if (state_->batch.GetDataSize() > kMaxUncommittedBytes) commit(Sync::no);
}

void Database::commit(Sync sync) {
  rocksdb::WriteBatch* batch = state_->batch.GetWriteBatch();
  if (batch->Count() > 0) {
    check(state_->db->Write({}, batch));
    state_->batch.Clear();
    state_->is_synced = false;
  }
  if (sync == Sync::yes && !std::exchange(state_->is_synced, true)) check(state_->db->SyncWAL());
}

void Database::scan(std::string_view prefix, std::string_view from, const Visit& visit) {
  commit(Sync::no);
  rocksdb::ReadOptions options;
  options.fill_cache = false;
  // Without a bound, the last step would cross every deleted key that follows the prefix.
  std::string end(prefix.substr(0, prefix.find_last_not_of('\xff') + 1));
  const rocksdb::Slice bound(end);
  if (!end.empty()) {
    ++end.back();
    options.iterate_upper_bound = &bound;
  }
  const std::unique_ptr<rocksdb::Iterator> place(state_->db->NewIterator(options));
  for (place->Seek(std::max(prefix, from)); place->Valid() && place->key().starts_with(prefix);
       place->Next()) {
    if (!visit(place->key().ToStringView(), place->value().ToStringView())) break;
  }
  check(place->status());
}

}  // namespace ringcast::storage

#ifdef __SANITIZE_THREAD__
// RocksDB isn't instrumented, so the guards of its static objects can't be seen when two databases open at
// once.
extern "C" const char* __tsan_default_suppressions() { return "race:librocksdb.so\n"; }
#endif
