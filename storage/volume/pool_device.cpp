// Blocking calls on a pool of threads, for where io_uring or O_DIRECT can't be had.
#include <unistd.h>

#include <condition_variable>
#include <deque>

#include "storage/volume/named_thread.h"
#include "storage/volume/transfer.h"

namespace ringcast::storage {
namespace {

constexpr std::size_t kPoolThreads = 16;

class PoolDevice final : public TransferDevice {
 public:
  explicit PoolDevice(int fd) : fd_(fd) {
    while (threads_.size() < kPoolThreads)
      threads_.push_back(named_thread("flash-io", [this](const std::stop_token& stop) { work(stop); }));
  }

 private:
  void enqueue(std::unique_ptr<Transfer> transfer) override {
    const std::lock_guard lock(mutex_);
    queue_.push_back(std::move(transfer));
    queued_.notify_one();
  }

  [[nodiscard]] std::int64_t call(const Transfer& transfer) const {
    const auto move = transfer.kind == Transfer::Kind::read ? preadv : pwritev;
    const std::int64_t result = transfer.kind == Transfer::Kind::sync
                                    ? fdatasync(fd_)
                                    : move(fd_, transfer.next(), transfer.count(), transfer.offset);
    return result < 0 ? -errno : result;
  }

  void work(const std::stop_token& stop) {
    for (;;) {
      std::unique_lock lock(mutex_);
      if (!queued_.wait(lock, stop, [this] { return !queue_.empty(); })) return;
      const std::unique_ptr<Transfer> transfer = std::move(queue_.front());
      queue_.pop_front();
      lock.unlock();
      std::optional<int> error;
      while (!error) error = transfer->advance(call(*transfer));
      transfer->done(*error);
    }
  }

  const int fd_;
  std::mutex mutex_;
  std::condition_variable_any queued_;
  std::deque<std::unique_ptr<Transfer>> queue_;
  std::vector<std::jthread> threads_;
};

}  // namespace

std::unique_ptr<Device> make_pool_device(int fd) { return std::make_unique<PoolDevice>(fd); }

}  // namespace ringcast::storage
