// The thread that makes one drive's writes, several at a time, and stamps its header with the latest purge.
#pragma once

#include <thread>

#include "storage/partition/ram_store.h"
#include "storage/volume/draft.h"
#include "storage/volume/io_queue.h"
#include "storage/volume/volume_index.h"

namespace ringcast::storage {

// It must outlive the device, which calls it back. Thread-safe.
class Writer {
 public:
  // `on_stamped` is called when stamped() has changed.
  Writer(RamStore& ram, flash::Drive& drive, IoQueue& io, VolumeIndex& index,
         std::function<void()> on_stamped)
      : ram_(ram), drive_(drive), io_(io), index_(index), on_stamped_(std::move(on_stamped)) {}

  // It works until stop(), or until the drive stops serving. It then saves the log, closes the drive, and
  // calls `on_end`.
  void start(const DeviceHeader& header, flash::Layout layout, std::function<void()> on_end);
  // It first writes what waits, for up to ten seconds.
  void stop();
  void join() { thread_ = {}; }

  void stamp(std::uint64_t purge);
  [[nodiscard]] std::uint64_t stamped() const { return stamped_; }

 private:
  struct Write {
    flash::Batch batch;
    std::vector<Written> owners;
    int error = 0;
  };
  // A stretch of the region that is being carried forward.
  struct Window {
    std::shared_ptr<Pages> pages;
    std::uint64_t start = 0;
  };

  void work();
  void wake();
  void await_news(Duration limit);
  // False if it fails, or the drive stops serving first.
  bool await(const std::function<void(Device::Done)>& begin);
  void finish_writes();
  // False if there was none.
  bool begin_write();
  bool read_carried(const flash::Batch& batch, const flash::Batch::Item& item, Window& window, Draft& draft);
  void begin_stamp();
  void save_log(std::size_t limit);

  RamStore& ram_;
  flash::Drive& drive_;
  IoQueue& io_;
  VolumeIndex& index_;
  const std::function<void()> on_stamped_;
  const flash::Drive::Release release_ = [this](flash::Ticket ticket) { ram_.release(ticket); };
  DeviceHeader header_;
  flash::Layout layout_;
  std::size_t writes_ = 0;  // Under way.
  std::uint64_t bytes_in_writes_ = 0;

  std::atomic<bool> is_stopping_ = false;
  std::atomic<std::uint64_t> to_stamp_ = 0;
  std::atomic<std::uint64_t> stamped_ = 0;
  std::atomic<bool> is_stamping_ = false;

  std::mutex mutex_;  // Taken after the drive's.
  std::condition_variable woken_;
  bool has_news_ = false;
  std::vector<std::shared_ptr<Write>> ended_;
  std::jthread thread_;
};

}  // namespace ringcast::storage
