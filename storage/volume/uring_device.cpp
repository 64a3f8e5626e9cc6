// One thread owns the ring: submitting can block on a file system's locks, which an event loop must not.
#include <liburing.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <deque>
#include <mutex>
#include <system_error>

#include "storage/volume/named_thread.h"
#include "storage/volume/transfer.h"

namespace ringcast::storage {
namespace {

using namespace std::chrono_literals;

// Fewer than this are ever in the ring, so neither of its queues can fill.
constexpr unsigned kRingEntries = 128;

class UringDevice final : public TransferDevice {
 public:
  explicit UringDevice(int fd) : fd_(fd) {
    int result = io_uring_queue_init(kRingEntries, &ring_, 0);
    if (result < 0) throw std::system_error(-result, std::generic_category());
    // A sandbox may allow a ring to be made, and not to be used.
    io_uring_sqe* probe = io_uring_get_sqe(&ring_);
    io_uring_prep_nop(probe);
    io_uring_sqe_set_data(probe, nullptr);
    result = io_uring_submit_and_wait(&ring_, 1);
    if (result >= 0) doorbell_ = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (doorbell_ < 0) {
      const int error = result < 0 ? -result : errno;
      io_uring_queue_exit(&ring_);
      throw std::system_error(error, std::generic_category());
    }
    thread_ = named_thread("flash-io", [this](const std::stop_token& stop) { work(stop); });
  }
  UringDevice(const UringDevice&) = delete;
  UringDevice& operator=(const UringDevice&) = delete;

  ~UringDevice() override {
    thread_.request_stop();
    eventfd_write(doorbell_, 1);
    thread_.join();
    io_uring_queue_exit(&ring_);
    close(doorbell_);
  }

 private:
  void enqueue(std::unique_ptr<Transfer> transfer) override {
    std::unique_lock lock(mutex_);
    queue_.push_back(std::move(transfer));
    const bool was_empty = queue_.size() == 1;
    lock.unlock();
    if (was_empty) eventfd_write(doorbell_, 1);
  }

  void prepare(std::unique_ptr<Transfer> transfer) {
    io_uring_sqe* entry = io_uring_get_sqe(&ring_);
    if (transfer->kind == Transfer::Kind::sync) {
      io_uring_prep_fsync(entry, fd_, IORING_FSYNC_DATASYNC);
    } else {
      const auto move = transfer->kind == Transfer::Kind::read ? io_uring_prep_readv : io_uring_prep_writev;
      move(entry, fd_, transfer->next(), transfer->count(), transfer->offset);
    }
    if (transfer->retries > 0) io_uring_sqe_set_flags(entry, IOSQE_ASYNC);
    io_uring_sqe_set_data(entry, transfer.release());
    ++in_ring_;
  }

  // The doorbell's completion has no transfer. The probe's stands for its first.
  void complete(const io_uring_cqe& completion) {
    std::unique_ptr<Transfer> transfer(static_cast<Transfer*>(io_uring_cqe_get_data(&completion)));
    if (!transfer) {
      eventfd_t rings = 0;
      eventfd_read(doorbell_, &rings);
      io_uring_sqe* entry = io_uring_get_sqe(&ring_);
      io_uring_prep_poll_add(entry, doorbell_, POLLIN);
      return io_uring_sqe_set_data(entry, nullptr);
    }
    --in_ring_;
    const std::optional<int> error = transfer->advance(completion.res);
    error ? transfer->done(*error) : prepare(std::move(transfer));
  }

  void work(const std::stop_token& stop) {
    for (;;) {
      io_uring_cqe* completion = nullptr;
      const bool has_completion = io_uring_peek_cqe(&ring_, &completion) == 0;
      if (has_completion) {
        const io_uring_cqe copy = *completion;
        io_uring_cqe_seen(&ring_, completion);
        complete(copy);
      }
      {
        const std::lock_guard lock(mutex_);
        for (; !queue_.empty() && in_ring_ + 2 < kRingEntries; queue_.pop_front())
          prepare(std::move(queue_.front()));
      }
      if (in_ring_ == 0 && stop.stop_requested()) return;
      // What the kernel doesn't take stays queued for the next call.
      const int result = io_uring_submit_and_wait(&ring_, io_uring_cq_ready(&ring_) == 0 ? 1 : 0);
      if (result < 0 && result != -EINTR) std::this_thread::sleep_for(1ms);
    }
  }

  const int fd_;
  int doorbell_ = -1;
  io_uring ring_{};
  unsigned in_ring_ = 0;
  std::mutex mutex_;
  std::deque<std::unique_ptr<Transfer>> queue_;
  std::jthread thread_;
};

}  // namespace

std::unique_ptr<Device> make_uring_device(int fd) { return std::make_unique<UringDevice>(fd); }

}  // namespace ringcast::storage
