// The work that waits for one drive's index, and the purges that it has yet to finish.
#pragma once

#include <condition_variable>
#include <deque>
#include <functional>

#include "core/base/relaxed.h"
#include "storage/volume/object_records.h"

namespace ringcast::storage {

// One purge on its way through the volumes, which add up what they find. Thread-safe.
class PurgeWork {
 public:
  explicit PurgeWork(PurgePtr its_purge) : purge(std::move(its_purge)) {}

  void add(const ObjectRecords::Progress& done);
  std::size_t objects();

  const PurgePtr purge;
  // RAM has been purged, so nothing that it covers will be recorded any more. Until then it only hides
  // objects.
  std::atomic<bool> may_begin = false;
  std::atomic<bool> is_in_journal = false;  // On some disk.

 private:
  std::mutex mutex_;
  std::size_t one_slot_objects_ = 0;
  std::vector<std::uint64_t> other_versions_;
};
using PurgeWorkPtr = std::shared_ptr<PurgeWork>;

// Jobs are done in the order given, so a lookup sees all that was asked for before it. Thread-safe.
class JobQueue {
 public:
  // It is given null while the database can't be used.
  using Job = std::function<void(ObjectRecords*)>;

  // For the worker: a job, a purge to do a step of, or both. Neither only after close().
  struct Turn {
    Job job;
    PurgeWorkPtr purge;
    bool is_last = false;  // No job waits.
  };

  // False, and the job is dropped, if it is closed or `limit` are waiting.
  bool add(Job job, std::size_t limit = SIZE_MAX);
  // Purges are done in the order of their ids, each once.
  void add(const PurgeWorkPtr& purge);
  void wake();
  // The jobs that wait are still done.
  void close();

  Turn next();
  void finish(const PurgeWorkPtr& purge);
  // Call during long work that isn't a job.
  void note_progress();

  [[nodiscard]] bool is_hidden(const std::string& key) const;
  [[nodiscard]] std::size_t size() const;
  // How long the worker has been at one thing.
  [[nodiscard]] double seconds_stuck() const;
  // That, or how long the next job has waited.
  [[nodiscard]] double seconds_behind() const;

 private:
  [[nodiscard]] PurgeWorkPtr ready_purge() const;

  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<std::pair<double, Job>> jobs_;
  std::map<std::uint64_t, PurgeWorkPtr> purges_;
  bool is_closed_ = false;
  Relaxed<double> busy_since_ = 0;  // 0 while it is idle.
};

}  // namespace ringcast::storage
