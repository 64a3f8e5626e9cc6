// The volumes that the settings name: it opens, adds, removes and returns them, and watches over their health
// and their purges.
#pragma once

#include <list>

#include "storage/volume/volume.h"

namespace ringcast::storage {

using VolumePtr = std::shared_ptr<Volume>;

// Thread-safe. Only the constructor, close(), open_new() and switch_to() wait for a disk, and one thread at a
// time calls those.
class VolumeSet {
 public:
  // Volumes that have been looked at, and are given up unless switch_to() takes them.
  class Plan {
   public:
    explicit Plan(FlashPaths wanted) : wanted_(std::move(wanted)) {}
    Plan(Plan&&) = default;
    ~Plan();

   private:
    friend class VolumeSet;
    FlashPaths wanted_;
    std::vector<VolumePtr> opened_;
  };
  using PurgeDone = std::function<void(std::optional<std::size_t> objects)>;

  // Throws Refused, before any path is changed. The volumes go on loading after it returns.
  VolumeSet(const FlashSetup& setup, RamStore& ram, flash::Directory& directory);
  VolumeSet(const VolumeSet&) = delete;
  VolumeSet& operator=(const VolumeSet&) = delete;
  ~VolumeSet() { close(); }
  void close();

  // The two halves of a reload. The first changes nothing, and throws Refused for a new path that can't be
  // used.
  Plan open_new(FlashPaths wanted);
  void switch_to(Plan plan);

  // The one with this drive. Null if it has gone.
  VolumePtr volume_of(const flash::Drive& drive);
  // Those that the settings name.
  std::vector<VolumePtr> all();
  ChangeBacklog& backlog() { return backlog_; }
  // Of those that have gone too.
  std::uint64_t index_resets();

  // See FlashStore::purge().
  void purge(std::vector<std::string> keys, bool is_prefix, const std::function<void()>& purge_ram,
             PurgeDone done);

 private:
  struct Seat {
    std::mutex mutex;
    VolumePtr volume;
  };
  struct AwaitedPurge {
    PurgeWorkPtr work;
    std::vector<VolumePtr> volumes;
    PurgeDone done;
    std::optional<double> done_at{};  // But for the stamps.
  };

  FolderPtr folder_for(const DeviceFile& file, bool may_overwrite);
  FolderPtr folder_at(const std::string& path);
  VolumePtr open(const FlashPath& path, bool may_overwrite);
  // Those that don't answer in time, or are refused, are left out.
  static std::vector<Volume::Facts> facts_of(const std::vector<VolumePtr>& volumes, Duration patience);
  void begin();
  void open_main(const std::vector<VolumePtr>& volumes);
  void set_main(FolderPtr folder);
  // False if the time runs out first.
  bool await(Duration limit, const std::function<bool()>& condition);
  void watch(const std::stop_token& stop);
  bool settle(AwaitedPurge& purge) const;

  const FlashSetup& setup_;
  PurgeJournal journal_;
  ChangeBacklog backlog_;
  std::counting_semaphore<> loading_turns_;
  const Volume::Context context_;
  std::vector<Seat> seats_{flash::kMaxDrives};  // By the number of a drive.
  std::shared_future<void> migrated_;
  std::atomic<bool> is_unconverted_ = false;

  std::mutex mutex_;
  std::condition_variable_any news_;
  std::uint64_t news_count_ = 0;
  std::map<std::string, std::weak_ptr<IndexFolder>> folders_;
  FolderPtr main_;  // For what belongs to no drive. It may be null.
  std::vector<VolumePtr> named_;
  std::list<AwaitedPurge> purges_;
  std::uint64_t past_resets_ = 0;

  std::jthread migrator_;
  std::jthread titles_saver_;
  std::jthread watcher_;
};

}  // namespace ringcast::storage
