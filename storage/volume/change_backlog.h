// The changes to objects that come while a drive is loading, has failed or has been removed, for when it
// serves again.
#pragma once

#include <boost/unordered/unordered_flat_set.hpp>
#include <set>

#include "storage/volume/job_queue.h"

namespace ringcast::storage {

// Thread-safe.
class ChangeBacklog {
 public:
  struct Change {
    peer::Fingerprint object = 0;
    JobQueue::Job job;
    // The same for changes that do the same. It is 0 for a mere precaution, which is the first thing to be
    // shed.
    std::uint64_t name = 0;
  };

  // It keeps changes while the drive at any path is absent.
  void note_absent(const std::string& path) {
    const std::lock_guard lock(mutex_);
    absent_.insert(path);
    is_open_ = true;
    has_room_for_precautions_ = changes_.size() - names_.size() < kMaxPrecautions;
  }
  void note_present(const std::string& path) {
    std::deque<Change> dropped;
    const std::lock_guard lock(mutex_);
    absent_.erase(path);
    if (!absent_.empty()) return;
    is_open_ = has_room_for_precautions_ = false;
    dropped.swap(changes_);
    names_ = {};
  }
  [[nodiscard]] bool takes_precautions() const { return has_room_for_precautions_; }

  // Past the limit a change is lost, as it would be in a crash.
  void add(const Change& change) {
    if (!(change.name == 0 ? has_room_for_precautions_ : is_open_)) return;
    const std::lock_guard lock(mutex_);
    if (!is_open_ || (change.name != 0 && (names_.size() == kMaxNamed || !names_.insert(change.name).second)))
      return;
    changes_.push_back(change);
    has_room_for_precautions_ = changes_.size() - names_.size() < kMaxPrecautions;
  }
  // Those that it has now, in order, with no lock held.
  void for_each(auto visit) {
    std::unique_lock lock(mutex_);
    for (std::size_t next = 0, end = changes_.size(); next < std::min(end, changes_.size()); ++next) {
      const Change change = changes_[next];
      lock.unlock();
      visit(change);
      lock.lock();
    }
  }

 private:
  static constexpr std::size_t kMaxNamed = 100'000;
  static constexpr std::size_t kMaxPrecautions = 20'000;

  std::mutex mutex_;
  std::set<std::string> absent_;
  std::atomic<bool> is_open_ = false;
  std::atomic<bool> has_room_for_precautions_ = false;
  std::deque<Change> changes_;
  boost::unordered_flat_set<std::uint64_t> names_;
};

}  // namespace ringcast::storage
