// Turns an index of format 1, which was one database for all drives, into one of today's for each drive.
#pragma once

#include <stop_token>

#include "core/ring/memory.h"
#include "storage/volume/volume.h"

namespace ringcast::storage {

// The drives themselves don't change. The old database is only read, and is removed once all the new ones are
// synced. No volume opens its index before that, so after a crash at any point the work is simply done again.
class Migration {
 public:
  // Null if the folder has no such database, or one that can't be read, which is then removed.
  static std::unique_ptr<Migration> find(const FolderPtr& folder);

  [[nodiscard]] const std::optional<ring::Memory>& titles() const { return titles_; }
  // False if it was stopped, or a new index could not be written. The old one is then as it was.
  bool run(const std::vector<Volume::Facts>& drives, const std::stop_token& stop);

  explicit Migration(FolderPtr folder);

 private:
  struct Target;

  void read_summaries(std::deque<Target>& targets, const std::stop_token& stop);
  void copy_objects(std::deque<Target>& targets, const std::stop_token& stop);
  void finish(std::deque<Target>& targets, std::uint64_t purges);

  const FolderPtr folder_;
  Database old_;
  std::optional<ring::Memory> titles_;
};

}  // namespace ringcast::storage
