// All drives as one tier: which of them holds an object's slots, and which should take a new one.
#pragma once

#include <deque>
#include <ranges>

#include "core/base/relaxed.h"
#include "core/base/share.h"
#include "core/base/tally.h"
#include "core/flash/drive.h"

namespace ringcast::flash {

// A slot may be on any drive, so adding or removing one moves nothing. Thread-safe.
class Directory {
 public:
  using Drives = boost::container::small_vector<Drive*, 4>;

  // `holdings` may be null.
  Directory(const Options& options, std::uint64_t ram_bytes, Holdings holdings);

  // One thread at a time may call these two for a drive. See Drive::open() and Drive::serve().
  void open(Drive& drive, Layout layout);
  void serve(Drive& drive);
  void stop_serving(Drive& drive);
  std::deque<Drive>& all_drives() { return drives_; }
  // Those that have ever been opened.
  [[nodiscard]] auto drives() {
    return std::ranges::subrange(drives_.begin(), drives_.begin() + opened_.load());
  }

  // Those that are serving and have slots of the object, or of another with its fingerprint.
  Drives holders_of(peer::Fingerprint object);
  // Calls `use` with what a drive knows of the slot, under that drive's lock. False if none holds it.
  bool update(const StoredSlot& slot, auto use) {
    return std::ranges::any_of(holders_of(slot.object), [&](Drive* drive) {
      return drive->with_log([&](Log& log) {
        StoredSlot* held = log.find(slot.key);
        if (held != nullptr) use(*held);
        return held != nullptr;
      });
    });
  }
  // For a slot whose place has come to light since it was written.
  void relocate(const StoredSlot& slot) {
    for (Drive* drive : holders_of(slot.object)) drive->with_log([&slot](Log& log) { log.relocate(slot); });
  }
  bool holds(const StoredSlot& slot) {
    return update(slot, [](StoredSlot&) {});
  }

  // For the slot at this offset of an object. Null if none is serving.
  Drive* choose(peer::Fingerprint object, std::uint64_t offset);
  // How much may wait in RAM for its write, when drives fall behind.
  [[nodiscard]] std::uint64_t longest_backlog() const;
  [[nodiscard]] std::uint64_t capacity() const { return capacity_; }
  // False unless the drive is free and the read budget allows it.
  bool spend_on_read(std::uint64_t bytes, double now, bool is_drive_free = true);
  // The share of recent reads that were refused so.
  [[nodiscard]] double refused_share() const { return refused_.value(); }

  // Of all drives. The budget that is left is their mean, by size.
  Drive::Usage usage(double now);

  // What siblings may have, and do have, of all drives.
  struct Lent {
    std::uint64_t space = 0;
    GuestBytes held;
    std::uint64_t used = 0;
  };
  Lent lent();
  void remove_oldest_of(peer::NodeId guest, std::uint64_t bytes);

 private:
  void share_out();

  const Options options_;
  const std::uint64_t ram_bytes_;
  const Holdings holdings_;
  Tally holders_;  // An object's fingerprint and a drive's number, for each slot.
  std::deque<Drive> drives_;
  std::atomic<std::ptrdiff_t> opened_ = 0;
  Relaxed<std::uint64_t> capacity_;
  Relaxed<std::uint64_t> serving_;
  Relaxed<std::size_t> next_to_take_back_;

  std::mutex shares_mutex_;
  std::mutex reads_mutex_;
  Budget reads_;
  Share refused_{0, 64};
};

}  // namespace ringcast::flash
