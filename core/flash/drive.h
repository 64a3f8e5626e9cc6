// The decisions for one drive: what it takes, where that goes, and what its write budget allows.
#pragma once

#include <atomic>
#include <memory>

#include "core/base/hash.h"
#include "core/base/relaxed.h"
#include "core/base/step_mutex.h"
#include "core/flash/admission.h"
#include "core/flash/log.h"
#include "core/flash/options.h"
#include "core/flash/write_queue.h"

namespace ringcast::flash {

// Slots that go to the drive in one write.
struct Batch {
  struct Item {
    StoredSlot slot;
    Ticket ticket = 0;                      // Of the slot in RAM,
    std::optional<Address> carried_from{};  // unless it is to be read from here.
    bool is_lost = false;                   // Set by the caller, for one that couldn't be had.
  };

  std::uint32_t region = 0;
  std::uint64_t begin = 0;  // In the region, as the slots' offsets are. It is on a page.
  std::uint64_t end = 0;
  std::vector<Item> items;
};

// Thread-safe, with a lock of its own that is taken after a partition's. One thread at a time, its writer,
// makes the calls from open() to close(). Times are seconds.
class Drive {
 public:
  struct Usage {
    Log::Totals log;
    std::uint64_t written_bytes = 0;  // As the device counts them.
    std::uint64_t carried_bytes = 0;
    std::uint64_t unwritten_bytes = 0;
    double write_budget_left = 0;
  };
  // Told of each slot in RAM that no longer waits for a write, with no lock held.
  using Release = std::function<void(Ticket)>;

  Drive(std::uint8_t number, const Options& options) : number_(number), options_(options) {}

  // It is then empty, and neither finds nor takes a slot before serve().
  void open(Layout layout, Holdings holdings);
  bool restore(const Summary& summary);
  void resume_budget(double as_of, double spent_bytes);
  void serve();
  // The next write to make, or an empty batch. Several may be under way, and each is given to finish().
  Batch next_batch(double now, const Forecast& forecast, const Release& release);
  void finish(const Batch& batch, bool was_written, const Release& release);
  // Forgets all that it holds, with no change to what was saved. No batch may be finished after this.
  void close(const Release& release);

  // At once, from any thread.
  void stop_serving() { capacity_ = 0; }
  // Its part of the limits that are for all drives together.
  void set_share(double share);
  // `wake` is called, under the lock, while at least this much waits to be written.
  void on_backlog(std::uint64_t bytes, std::function<void()> wake);

  // Both return whether the drive will write the slot, or is writing it.
  bool take_early(const StoredSlot& slot, Ticket ticket);
  bool take_victim(const StoredSlot& slot, Ticket ticket, double worth, double now);
  // How long a slot stays, on average, after its last use. It takes no lock.
  [[nodiscard]] double linger_seconds() const { return lap_seconds_ / 2; }
  // The worth that the latest victim needed. It takes no lock either.
  [[nodiscard]] double least_worth() const { return least_worth_; }
  // True if its write had not begun.
  bool withdraw(std::uint64_t key, Ticket ticket);

  // `use` is given the log, under the lock. Nothing is called, and the result is empty, unless it is serving.
  template <typename Use>
  auto with_log(Use use) {
    const std::lock_guard lock(mutex_);
    return is_serving() ? use(*log_) : std::invoke_result_t<Use, Log&>();
  }
  // The same, for one step of long work.
  template <typename Use>
  auto step_in_log(Use use) {
    const auto lock = mutex_.step();
    return is_serving() ? use(*log_) : std::invoke_result_t<Use, Log&>();
  }
  // What should be saved: the summaries that have changed, and the bytes of the budget that are spent.
  std::pair<std::vector<Summary>, double> take_changes(std::size_t limit, double now);

  [[nodiscard]] std::uint8_t number() const { return number_; }
  // 0 unless it is serving.
  [[nodiscard]] std::uint64_t capacity() const { return capacity_; }
  [[nodiscard]] bool is_serving() const { return capacity_ > 0; }
  [[nodiscard]] std::uint64_t unwritten_bytes() const { return unwritten_bytes_; }
  // Counters go on through a close() and another open().
  Usage usage(double now);

 private:
  using Stage = WriteQueue::Stage;

  [[nodiscard]] bool is_lending() const;
  [[nodiscard]] Bar bar(double now, std::uint64_t promised_bytes) const;
  [[nodiscard]] bool can_hold(const StoredSlot& slot) const;
  [[nodiscard]] const WriteQueue::Item* next_waiting() const;
  void note_queue();
  void release_all(Stage stage, const Release& release, const std::function<bool()>& goes_on);
  bool add(Batch& batch, Batch::Item item, double now);
  Batch make_batch(double now);
  [[nodiscard]] Reclaiming view_of(const Log::Region* region, double now) const;
  void survey(double now, const Forecast& forecast);

  const std::uint8_t number_;
  const Options& options_;
  std::atomic<std::uint64_t> capacity_ = 0;
  std::atomic<std::uint64_t> unwritten_bytes_ = 0;

  StepMutex mutex_;
  std::unique_ptr<Log> log_;
  Budget writes_ = Budget::of_rate(0);
  WriteQueue queue_;
  std::uint64_t wake_bytes_ = 0;
  std::function<void()> wake_;
  Usage counted_;
  std::uint64_t declined_bytes_ = 0;  // Since the last survey.
  Relaxed<double> margin_worth_;
  Relaxed<double> lap_seconds_;
  Relaxed<double> least_worth_;

  // The writer's alone.
  Margin margin_;
  Dice dice_;
  unsigned regions_since_new_slot_ = 0;
  std::vector<StoredSlot> to_carry_;
  unsigned carrying_batches_ = 0;
};

}  // namespace ringcast::flash
