// The flash tier: a victim cache behind a RamStore, on any number of volumes.
#pragma once

#include "storage/volume/volume_set.h"

namespace ringcast::storage {

// Thread-safe. No call waits for a disk, but for the constructor, close() and a reload.
class FlashStore {
 public:
  struct DriveUsage : flash::Drive::Usage {
    std::string path;
    bool is_serving = false;
    double seconds_per_read = 0;
  };
  struct Usage : flash::Drive::Usage {
    std::uint64_t read_bytes = 0;
    std::uint64_t lookups = 0;
    std::uint64_t devices = 0;
    std::uint64_t loading_devices = 0;
    std::uint64_t failed_devices = 0;
    std::uint64_t index_resets = 0;
    std::vector<DriveUsage> drives;
  };

  // Call before RAM keeps anything, and clear RAM before destroying it. `holdings` may be null. Throws
  // Refused, before any path is changed.
  FlashStore(RamStore& ram, FlashSetup setup, const flash::Holdings& holdings);
  FlashStore(const FlashStore&) = delete;
  FlashStore& operator=(const FlashStore&) = delete;
  ~FlashStore() { close(); }

  // Writes what should outlast the process, and ends every thread. No callback comes after it.
  void close();
  // As VolumeSet's.
  VolumeSet::Plan open_new(FlashPaths wanted) { return volumes_.open_new(std::move(wanted)); }
  void switch_to(VolumeSet::Plan plan) { volumes_.switch_to(std::move(plan)); }

  // Whether any drive may have slots of such an object. It takes no drive's lock, and reads no disk.
  bool may_hold(peer::Fingerprint object) { return !directory_.holders_of(object).empty(); }
  // False, with no call of `found`, if no drive that may have the key can be asked. Otherwise it is called on
  // another thread. Drives may have different versions of one variant, or one version at different ages.
  bool look_up(const std::string& key, std::function<void(Variants)> found);
  // The first slot from `first` up to `limit` of which it isn't true that flash `holds` it.
  std::uint64_t end_of_run(SlotName first, std::uint64_t limit, bool holds);
  // Fills an empty slot of the right size that nobody else can see. `done` may be called at once, or on
  // another thread. The slot's bytes are right only after FlashRead::ok. One that can't be read is forgotten.
  void read(const SlotName& name, const SlotPtr& slot, std::function<void(FinishRead)> done);

  // For new metadata of an object that has been recorded.
  void record_again(const std::shared_ptr<SlotOwner>& owner);
  // One version of an object, or all. Every later lookup sees it, but a crash may undo it.
  void erase(const std::string& key, std::optional<std::uint64_t> version);
  // The same for what may be out of date. A drive whose index is behind is left out. `goes` is called on
  // other threads.
  void displace(const std::string& key, ObjectRecords::Filter goes);
  // Whether displace() could have anything to do.
  bool may_displace(peer::Fingerprint object) {
    return volumes_.backlog().takes_precautions() || may_hold(object);
  }
  // Hides the keys, calls `purge_ram`, and removes them. `done` is called on another thread once that will
  // outlast a crash, with the number of objects; or with nothing if it may not.
  void purge(std::vector<std::string> keys, bool is_prefix, const std::function<void()>& purge_ram,
             VolumeSet::PurgeDone done) {
    volumes_.purge(std::move(keys), is_prefix, purge_ram, std::move(done));
  }

  // Marks the positions that flash holds.
  void mark(ring::Timeline& timeline) const;
  flash::Directory::Lent lent() { return directory_.lent(); }
  void remove_oldest_of(peer::NodeId guest, std::uint64_t bytes) {
    directory_.remove_oldest_of(guest, bytes);
  }
  double write_budget_left() { return directory_.usage(seconds_now()).write_budget_left; }

  [[nodiscard]] Duration timeout() const { return setup_.timeout; }
  Usage usage();

 private:
  void erase_if(const std::string& key, ObjectRecords::Filter goes, std::uint64_t name);
  FlashRead note_read(flash::Drive& drive, std::uint64_t key, const flash::Address& address,
                      FlashRead result);

  RamStore& ram_;
  const FlashSetup setup_;
  Tally positions_;  // A rendition and a position, for each slot on a timeline.
  flash::Directory directory_;
  std::atomic<std::uint64_t> read_bytes_ = 0;
  std::atomic<std::uint64_t> lookups_ = 0;
  bool is_closed_ = false;
  VolumeSet volumes_;
};

}  // namespace ringcast::storage
