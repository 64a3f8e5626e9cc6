#include "storage/volume/volume_index.h"

#include <spdlog/spdlog.h>

#include "core/base/packing.h"
#include "core/base/text.h"
#include "storage/volume/format.h"

namespace ringcast::storage {
namespace {

// Past the first, writing pauses. Past the second, lookups are refused, whatever their wait would be.
constexpr std::size_t kJobsToPauseWrites = 1000;
constexpr std::size_t kBusyJobs = 10'000;
constexpr std::size_t kMaxJobs = 100'000;
constexpr std::size_t kJobsPerCommit = 256;
constexpr std::size_t kSummariesPerTurn = 64;
constexpr std::size_t kMaxFailures = 3;
constexpr double kFailureMemorySeconds = 3600;

}  // namespace

bool VolumeIndex::open(IndexFolder& folder, std::uint64_t drive_id) {
  database_ = std::make_unique<Database>(folder.index_of(drive_id), kIndexFormat);
  Database& database = *database_;
  records_ = std::make_unique<ObjectRecords>(database, drive_, terms_.max_variants);
  try {
    database.open();
    catch_up();
  } catch (const DatabaseError& error) {
    reset(error.what());
  } catch (const Refused& refusal) {
    terms_.may_overwrite ? reset("it has a newer format") : terms_.on_failure(refusal.what());
  }
  return database.is_open();
}

// The drive may have been away, and an old copy of the index or one whose log was cut short is behind it.
void VolumeIndex::catch_up() {
  const std::uint64_t done = unpack<std::uint64_t>(database_->get(kPurgesKey).value_or("")).value_or(0);
  terms_.journal.reserve(done);
  bool is_empty = true;
  database_->scan(kObjectPrefix, "", [&is_empty](auto, auto) { return is_empty = false; });
  latest_purge_ = is_empty ? terms_.journal.highest_known() : done;
  if (!is_empty && !terms_.journal.is_whole_after(done)) throw DatabaseError("it has missed a purge");
  database_->put(kPurgesKey, pack(latest_purge_));
  for (const PurgePtr& purge : terms_.journal.after(latest_purge_)) {
    const auto work = std::make_shared<PurgeWork>(purge);
    work->may_begin = true;
    jobs_.add(work);
  }
}

void VolumeIndex::reset(const std::string& why) {
  ++resets_;
  const double now = seconds_now();
  while (!failed_at_.empty() && failed_at_.front() < now - kFailureMemorySeconds) failed_at_.pop_front();
  failed_at_.push_back(now);
  spdlog::warn("emptying the flash index {}: {}", database_->folder(), why);
  try {
    if (!database_->discard()) throw DatabaseError("its files can't be removed");
    if (failed_at_.size() >= kMaxFailures) throw DatabaseError("it keeps failing");
    database_->open();
    latest_purge_ = terms_.journal.highest_known();
    database_->put(kPurgesKey, pack(latest_purge_));
  } catch (const std::runtime_error& error) {
    database_->discard();
    terms_.on_failure(concat("it has no index: ", error.what()));
  }
}

bool VolumeIndex::attempt(const std::function<void()>& work) {
  if (!database_ || !database_->is_open()) return false;
  try {
    work();
    return true;
  } catch (const DatabaseError& error) {
    reset(error.what());
    return false;
  }
}

bool VolumeIndex::load(const std::function<bool()>& goes_on) {
  const double now = seconds_now();
  std::vector<std::pair<std::string, std::string>> saved;
  const auto restore_saved = [&] {
    std::vector<std::string_view> unfit;
    while (!terms_.loading_turns.try_acquire_for(std::chrono::milliseconds(100))) jobs_.note_progress();
    for (const auto& [key, value] : saved) {
      auto summary = codec_.decode(key, value);
      if (summary) summary->opened = std::min(summary->opened, now);
      if (!summary || !drive_.restore(*summary)) unfit.push_back(key);
    }
    terms_.loading_turns.release();
    for (const std::string_view key : unfit) database_->erase(key);
    saved.clear();
    jobs_.note_progress();
    return goes_on();
  };
  attempt([&] {
    database_->scan(kSummaryPrefix, "", [&](std::string_view key, std::string_view value) {
      saved.emplace_back(key, value);
      return saved.size() < kSummariesPerTurn || restore_saved();
    });
    restore_saved();
    if (const auto budget = unpack<SavedBudget>(database_->get(kBudgetKey).value_or("")))
      drive_.resume_budget(std::min(now, budget->date - codec_.date_at_zero), budget->spent_bytes);
    database_->commit(Database::Sync::no);
  });
  return database_->is_open() && goes_on();
}

void VolumeIndex::run_now(const JobQueue::Job& job) {
  if (!attempt([&] { job(records_.get()); })) job(nullptr);
  jobs_.note_progress();
}

// The journal comes first, so that another drive's copy of it can stand in for a drive that is stalled.
void VolumeIndex::purge_some(const PurgeWorkPtr& work, IndexFolder* folder) {
  const std::uint64_t id = work->purge->id;
  const auto [progress, is_new] = purges_.try_emplace(id);
  if (is_new && folder != nullptr && folder->save(terms_.journal)) work->is_in_journal = true;
  bool is_finished = true;
  attempt([&, &progress = progress] { is_finished = records_->purge_some(*work->purge, progress->second); });
  if (!is_finished) return;
  latest_purge_ = std::max(latest_purge_, id);
  const auto commit = [this] {
    database_->put(kPurgesKey, pack(latest_purge_));
    database_->commit(Database::Sync::yes);
  };
  // One that has just been emptied has nothing to bring back.
  const bool is_done = attempt(commit) || attempt(commit);
  work->add(progress->second);
  purges_.erase(progress);
  jobs_.finish(work);
  terms_.on_purged(id, is_done);
}

void VolumeIndex::work(IndexFolder* folder) {
  for (std::size_t done = 1;; ++done) {
    const JobQueue::Turn turn = jobs_.next();
    if (!turn.job && !turn.purge) break;
    if (turn.job) run_now(turn.job);
    if (turn.purge) purge_some(turn.purge, folder);
    if (turn.is_last || done % kJobsPerCommit == 0)
      attempt([this] { database_->commit(Database::Sync::no); });
  }
  attempt([this] { database_->commit(Database::Sync::yes); });
  records_.reset();
  database_.reset();
}

bool VolumeIndex::is_behind() const { return jobs_.size() >= kJobsToPauseWrites; }

bool VolumeIndex::takes_lookups() const {
  return jobs_.size() < kBusyJobs && jobs_.seconds_behind() <= to_seconds(terms_.timeout) / 2;
}

bool VolumeIndex::look_up(std::string key, std::function<void(Variants)> found) {
  if (!takes_lookups()) return false;
  const double deadline = seconds_now() + to_seconds(terms_.timeout);
  return jobs_.add([this, deadline, key = std::move(key), found = std::move(found)](ObjectRecords* records) {
    const bool is_wanted = records != nullptr && seconds_now() < deadline && !jobs_.is_hidden(key);
    found(is_wanted ? records->find(key) : Variants{});
  });
}

void VolumeIndex::record(std::vector<Written> owners) {
  jobs_.add(
      [owners = std::move(owners)](ObjectRecords* records) {
        for (const auto& [owner, index] : owners) {
          if (records != nullptr) records->record(*owner, index);
        }
      },
      kMaxJobs / 2);
}

void VolumeIndex::change(JobQueue::Job job) {
  if (!jobs_.add(std::move(job), kMaxJobs)) terms_.on_failure("its index has fallen too far behind");
}

void VolumeIndex::save(std::vector<flash::Summary> summaries, double spent_bytes) {
  if (summaries.empty()) return;
  const SavedBudget budget{date_now(), spent_bytes};
  jobs_.add([this, budget, summaries = std::move(summaries)](const ObjectRecords* records) {
    if (records == nullptr) return;
    for (const flash::Summary& summary : summaries) {
      const std::string key = summary_key(summary);
      summary.slots.empty() ? database_->erase(key) : database_->put(key, codec_.encode(summary));
    }
    database_->put(kBudgetKey, pack(budget));
  });
}

}  // namespace ringcast::storage
