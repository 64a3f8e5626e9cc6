// One drive with its log, writer, index and health. It opens, loads, fails and closes by itself.
//
//   opening ──start()──▶ loading ──▶ serving        Any of these may turn to failed.
#pragma once

#include <future>

#include "core/flash/directory.h"
#include "storage/volume/change_backlog.h"
#include "storage/volume/device_file.h"
#include "storage/volume/flash_read.h"
#include "storage/volume/flash_setup.h"
#include "storage/volume/writer.h"

namespace ringcast::storage {

// Thread-safe. No call waits for a disk, but for join().
class Volume {
 public:
  enum class State : std::uint8_t { opening, loading, serving, failed };

  // What volumes have in common. It outlives them.
  struct Context {
    const FlashSetup& setup;
    RamStore& ram;
    flash::Directory& directory;
    PurgeJournal& journal;
    ChangeBacklog& backlog;
    std::counting_semaphore<>& loading_turns;
    // The folder for a device's index. It blocks, and throws Refused.
    std::function<FolderPtr(const DeviceFile&, bool may_overwrite)> folder_for;
    std::function<void()> on_news;  // Of a state or of a purge.
  };
  // What is known once the device has been looked at.
  struct Facts {
    DeviceHeader header;
    std::optional<flash::Layout> layout;  // If it keeps the regions that it has.
    std::string index;                    // The folder of its database.
  };
  // For start().
  struct Go {
    std::set<std::uint64_t> drives_in_use;
    std::shared_future<void> migration;  // May be empty.
  };

  // It looks at the path on a thread of its own, and changes nothing before start().
  Volume(const Context& context, FlashPath path, bool may_overwrite, flash::Drive& drive);
  Volume(const Volume&) = delete;
  Volume& operator=(const Volume&) = delete;
  ~Volume() = default;

  // Nothing if the device hasn't answered by then. Throws Refused.
  std::optional<Facts> facts(std::chrono::steady_clock::time_point deadline);
  void start(Go go);
  // Each begins to close it. After stop(), it first writes what waits.
  void stop();
  void withdraw();
  [[nodiscard]] bool is_closed() const { return is_closed_; }
  void join() { thread_ = {}; }

  // Fills an empty slot that nobody else can see. See FlashStore::read().
  void read(const flash::Address& address, const SlotName& name, const SlotPtr& slot,
            std::function<void(FinishRead)> done);
  // Call often.
  void check();

  enum class Purged : std::uint8_t {
    not_yet,
    yes,
    unstamped,   // Its index has done it, and its header will soon say so.
    journalled,  // It is loading, and will do it from the journal in its folder.
    missed,
  };
  [[nodiscard]] Purged has_purged(std::uint64_t id);
  // Null before it has been looked at, and once it has closed.
  FolderPtr folder();

  [[nodiscard]] State state() const { return state_; }
  [[nodiscard]] const FlashPath& path() const { return path_; }
  flash::Drive& drive() { return drive_; }
  IoQueue& io() { return io_; }
  VolumeIndex& index() { return index_; }

 private:
  void run();
  void inspect();
  // False if it is not to serve.
  bool load(const Go& go);
  void serve();
  void save_journal();
  void note_purge(std::uint64_t id, bool is_done);
  void close_index();
  std::unique_ptr<Device> make_device();
  // False if it had failed already.
  bool enter(State state);
  void fail(const std::string& why);

  const Context& context_;
  const FlashPath path_;
  const bool may_overwrite_;
  flash::Drive& drive_;
  std::atomic<State> state_ = State::opening;
  std::atomic<bool> is_ending_ = false;
  std::atomic<bool> is_closed_ = false;
  std::atomic<std::uint64_t> purged_ = 0;  // The latest that it has done.
  std::atomic<std::uint64_t> missed_ = 0;  // And that it could not do.
  std::atomic<std::uint64_t> journalled_ = 0;

  std::promise<Facts> inspected_;
  const std::shared_future<Facts> facts_ = inspected_.get_future();
  std::mutex mutex_;  // Over changes of state, and these three.
  std::condition_variable told_;
  std::optional<Go> go_;
  bool has_writer_ = false;
  FolderPtr folder_;

  std::unique_ptr<DeviceFile> file_;
  IoQueue io_;
  VolumeIndex index_;
  Writer writer_;
  std::jthread thread_;
};

}  // namespace ringcast::storage
