#include "storage/volume/io_queue.h"

#include <numeric>
#include <thread>
#include <utility>

#include "core/base/text.h"
#include "core/base/units.h"
#include "storage/clock.h"
#include "storage/volume/locked_file.h"

namespace ringcast::storage {
namespace {

// One bad block is no reason to lose a device.
constexpr unsigned kMaxFailedReads = 8;
constexpr unsigned kMaxFailedWrites = 3;
constexpr std::uint64_t kFewestReadsAtOnce = 2;
constexpr std::uint64_t kMostReadsAtOnce = 64;
constexpr double kReadsRemembered = 16;
// These are shares of the timeout: the wait that a new read may face, the silence after which it is refused,
// the work that the device has at once, and the wait after which a read isn't begun.
constexpr double kLongestQueue = 0.5;
constexpr double kLongestSilence = 0.25;
constexpr double kWorkAtOnce = 0.125;
constexpr double kLatestStart = 0.8;

}  // namespace

std::uint64_t IoQueue::Call::bytes() const {
  return std::transform_reduce(pieces.begin(), pieces.end(), std::uint64_t{0}, std::plus(),
                               [](std::span<char> piece) { return piece.size(); });
}

void IoQueue::attach(std::unique_ptr<Device> device) {
  const std::lock_guard lock(mutex_);
  device_ = std::move(device);
}

double IoQueue::seconds_per_read() const {
  const std::lock_guard lock(mutex_);
  return seconds_per_read_;
}

// An idle device always gets one, which is how it is seen to have recovered.
bool IoQueue::admits_read() const {
  const double timeout = to_seconds(limits_.timeout);
  const std::lock_guard lock(mutex_);
  const std::uint64_t ahead = reads_ + waiting_.size();
  return ahead == 0 || (ahead < limits_.max_reads && seconds_now() - read_at_ < kLongestSilence * timeout &&
                        static_cast<double>(ahead) * seconds_per_read_ < kLongestQueue * timeout);
}

bool IoQueue::has_room() const {
  return reads_ < kFewestReadsAtOnce ||
         (reads_ < kMostReadsAtOnce && read_bytes_ < limits_.max_read_bytes &&
          static_cast<double>(reads_) * seconds_per_read_ < kWorkAtOnce * to_seconds(limits_.timeout));
}

void IoQueue::begin(Call call, std::unique_lock<std::mutex> lock) {
  const std::shared_ptr<Device> device = device_;
  if (!device) {
    lock.unlock();
    return call.done(ECANCELED);
  }
  const std::uint64_t bytes = call.bytes();
  if (calls_++ == 0) answered_at_ = seconds_now();
  if (call.kind == Kind::read && reads_++ == 0) read_at_ = seconds_now();
  if (call.kind == Kind::read) read_bytes_ += bytes;
  lock.unlock();
  Device::Done done = [this, kind = call.kind, bytes, done = std::move(call.done)](int error) {
    note_end(kind, bytes, error);
    done(error);
  };
  switch (call.kind) {
    case Kind::read: return device->read(call.offset, std::move(call.pieces), std::move(done));
    case Kind::write: return device->write(call.offset, std::move(call.pieces), std::move(done));
    case Kind::sync: return device->sync(std::move(done));
  }
}

void IoQueue::note_end(Kind kind, std::uint64_t bytes, int error) {
  const bool is_read = kind == Kind::read;
  const double now = seconds_now();
  std::unique_lock lock(mutex_);
  --calls_;
  answered_at_ = now;
  if (is_read) {
    --reads_;
    read_bytes_ -= bytes;
    const double seconds = std::clamp(now - std::exchange(read_at_, now), 0.0, to_seconds(limits_.timeout));
    reads_timed_ = std::min(reads_timed_ + 1, kReadsRemembered);
    seconds_per_read_ += (seconds - seconds_per_read_) / reads_timed_;
  }
  unsigned& failures = failures_[static_cast<std::size_t>(kind)];
  failures = error == 0 ? 0 : failures + 1;
  const bool has_failed = failures >= (is_read ? kMaxFailedReads : kMaxFailedWrites) || error == ENOSPC;
  const bool has_waiting = !waiting_.empty();
  lock.unlock();
  if (has_failed) on_failure_(concat(is_read ? "reading" : "writing", " fails: ", describe_errno(error)));
  if (has_waiting) take_turns();
}

void IoQueue::take_turns() {
  const double overdue = seconds_now() - kLatestStart * to_seconds(limits_.timeout);
  for (;;) {
    std::unique_lock lock(mutex_);
    if (waiting_.empty() || (device_ && waiting_.front().queued_at > overdue && !has_room())) return;
    Call call = std::move(waiting_.front());
    waiting_.pop_front();
    if (call.queued_at > overdue) {
      begin(std::move(call), std::move(lock));
    } else {
      lock.unlock();
      call.done(ECANCELED);
    }
  }
}

void IoQueue::read_for_viewer(std::uint64_t offset, Device::Pieces pieces, Device::Done done) {
  Call call{Kind::read, offset, std::move(pieces), std::move(done), seconds_now()};
  std::unique_lock lock(mutex_);
  if (!device_ || (waiting_.empty() && has_room())) return begin(std::move(call), std::move(lock));
  waiting_.push_back(std::move(call));
}

void IoQueue::read(std::uint64_t offset, Device::Pieces pieces, Device::Done done) {
  begin({Kind::read, offset, std::move(pieces), std::move(done)}, std::unique_lock(mutex_));
}

void IoQueue::write(std::uint64_t offset, Device::Pieces pieces, Device::Done done) {
  begin({Kind::write, offset, std::move(pieces), std::move(done)}, std::unique_lock(mutex_));
}

void IoQueue::sync(Device::Done done) {
  begin({Kind::sync, 0, {}, std::move(done)}, std::unique_lock(mutex_));
}

void IoQueue::check() {
  take_turns();
  std::unique_lock lock(mutex_);
  const bool is_hung = calls_ > 0 && seconds_now() - answered_at_ > to_seconds(kHangTimeout);
  lock.unlock();
  if (is_hung) on_failure_(concat("it has not answered for ", format_duration(kHangTimeout)));
}

// Destroying the device waits, so it must not be left to a loop or to the device's own thread, which may be
// handing it a call.
void IoQueue::close() {
  std::shared_ptr<Device> device;
  {
    const std::lock_guard lock(mutex_);
    device.swap(device_);
  }
  take_turns();
  while (device.use_count() > 1) std::this_thread::yield();
}

}  // namespace ringcast::storage
