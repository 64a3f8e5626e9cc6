#include "storage/volume/job_queue.h"

#include <ranges>

#include "storage/clock.h"

namespace ringcast::storage {

void PurgeWork::add(const ObjectRecords::Progress& done) {
  const std::lock_guard lock(mutex_);
  one_slot_objects_ += done.one_slot_objects;
  other_versions_.insert(other_versions_.end(), done.other_versions.begin(), done.other_versions.end());
}

std::size_t PurgeWork::objects() {
  const std::lock_guard lock(mutex_);
  std::ranges::sort(other_versions_);
  other_versions_.erase(std::unique(other_versions_.begin(), other_versions_.end()), other_versions_.end());
  return one_slot_objects_ + other_versions_.size();
}

bool JobQueue::add(Job job, std::size_t limit) {
  {
    const std::lock_guard lock(mutex_);
    if (is_closed_ || jobs_.size() >= limit) return false;
    jobs_.emplace_back(seconds_now(), std::move(job));
  }
  changed_.notify_one();
  return true;
}

void JobQueue::add(const PurgeWorkPtr& purge) {
  const std::lock_guard lock(mutex_);
  if (!is_closed_) purges_.try_emplace(purge->purge->id, purge);
}

void JobQueue::wake() {
  const std::lock_guard lock(mutex_);
  changed_.notify_one();
}

void JobQueue::close() {
  const std::lock_guard lock(mutex_);
  is_closed_ = true;
  changed_.notify_one();
}

PurgeWorkPtr JobQueue::ready_purge() const {
  return !is_closed_ && !purges_.empty() && purges_.begin()->second->may_begin ? purges_.begin()->second
                                                                               : nullptr;
}

JobQueue::Turn JobQueue::next() {
  Turn turn;
  std::unique_lock lock(mutex_);
  busy_since_ = 0;
  changed_.wait(lock, [this] { return is_closed_ || !jobs_.empty() || ready_purge(); });
  note_progress();
  if (!jobs_.empty()) {
    turn.job = std::move(jobs_.front().second);
    jobs_.pop_front();
  }
  turn.purge = ready_purge();
  turn.is_last = jobs_.empty();
  return turn;
}

void JobQueue::finish(const PurgeWorkPtr& purge) {
  const std::lock_guard lock(mutex_);
  purges_.erase(purge->purge->id);
}

void JobQueue::note_progress() { busy_since_ = seconds_now(); }

bool JobQueue::is_hidden(const std::string& key) const {
  std::vector<PurgePtr> purges;
  {
    const std::lock_guard lock(mutex_);
    for (const PurgeWorkPtr& work : std::views::values(purges_)) purges.push_back(work->purge);
  }
  return std::ranges::any_of(purges, [&key](const PurgePtr& purge) { return purge->covers(key); });
}

std::size_t JobQueue::size() const {
  const std::lock_guard lock(mutex_);
  return jobs_.size();
}

double JobQueue::seconds_stuck() const {
  const double since = busy_since_;
  return since == 0 ? 0 : seconds_now() - since;
}

double JobQueue::seconds_behind() const {
  const std::lock_guard lock(mutex_);
  return std::max(seconds_stuck(), jobs_.empty() ? 0 : seconds_now() - jobs_.front().first);
}

}  // namespace ringcast::storage
