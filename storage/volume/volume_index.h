// One drive's index: what outlasts a restart of its objects, its log and its budget.
#pragma once

#include <semaphore>

#include "storage/clock.h"
#include "storage/volume/index_folder.h"
#include "storage/volume/job_queue.h"

namespace ringcast::storage {

// One thread makes the calls from open() to work(), and so does all of the database's work. Any thread may
// make the others, none of which waits for a disk.
//
// A database that fails is emptied, which costs only this drive's hits. After three failures in an hour it
// stays closed.
class VolumeIndex {
 public:
  struct Terms {
    PurgeJournal& journal;
    std::counting_semaphore<>& loading_turns;  // Keeps cores free for serving.
    std::size_t max_variants = 1;
    bool may_overwrite = false;
    Duration timeout{};
    std::function<void(const std::string& why)> on_failure;
    // Told of each purge once it has been done and synced, or can't be.
    std::function<void(std::uint64_t id, bool is_done)> on_purged;
  };

  VolumeIndex(flash::Drive& drive, Terms terms) : drive_(drive), terms_(std::move(terms)) {}

  // Each returns false if it has failed.
  bool open(IndexFolder& folder, std::uint64_t drive_id);
  bool load(const std::function<bool()>& goes_on);
  void run_now(const JobQueue::Job& job);
  // Does jobs until the queue is closed, and then syncs. Without a database it only keeps the journal.
  void work(IndexFolder* folder);

  // False, with no call of `found`, unless it takes_lookups().
  bool look_up(std::string key, std::function<void(Variants)> found);
  // It is dropped if the index is far behind.
  void record(std::vector<Written> owners);
  // If it can't be queued, the drive goes out of service with all that it holds.
  void change(JobQueue::Job job);
  void save(std::vector<flash::Summary> summaries, double spent_bytes);

  JobQueue& jobs() { return jobs_; }
  [[nodiscard]] bool is_behind() const;
  [[nodiscard]] bool takes_lookups() const;
  [[nodiscard]] std::uint64_t resets() const { return resets_; }

 private:
  // Runs it if the database is open. False if it wasn't, or failed.
  bool attempt(const std::function<void()>& work);
  void reset(const std::string& why);
  void catch_up();
  void purge_some(const PurgeWorkPtr& work, IndexFolder* folder);

  flash::Drive& drive_;
  const Terms terms_;
  const SummaryCodec codec_{date_now() - seconds_now()};
  JobQueue jobs_;
  std::atomic<std::uint64_t> resets_ = 0;

  std::unique_ptr<Database> database_;
  std::unique_ptr<ObjectRecords> records_;
  std::uint64_t latest_purge_ = 0;
  std::map<std::uint64_t, ObjectRecords::Progress> purges_;  // Those that it has begun.
  std::deque<double> failed_at_;
};

}  // namespace ringcast::storage
