#include "core/flash/drive.h"

namespace ringcast::flash {
namespace {

// These four bound the time that the lock is held.
constexpr std::uint64_t kMaxBatchBytes = 4 * kMiB;
constexpr std::size_t kMaxBatchSlots = 1024;
constexpr std::size_t kSlotsPerStep = 256;
constexpr std::size_t kMaxEarlySlots = 32'768;
constexpr unsigned kMaxRegionsOnlyCarried = 8;
constexpr unsigned kMaxSurveysAtOnce = 4;

}  // namespace

void Drive::open(Layout layout, Holdings holdings) {
  auto log = std::make_unique<Log>(layout, std::move(holdings));
  const std::lock_guard lock(mutex_);
  log_ = std::move(log);
  writes_ = Budget::of_writes(options_.write_budget, layout.capacity());
}

bool Drive::restore(const Summary& summary) {
  const auto lock = mutex_.step();
  return log_->restore(summary);
}

void Drive::resume_budget(double as_of, double spent_bytes) {
  const std::lock_guard lock(mutex_);
  writes_.resume(as_of, spent_bytes);
}

void Drive::serve() {
  const std::lock_guard lock(mutex_);
  capacity_ = log_->totals().capacity;
}

void Drive::set_share(double share) {
  const std::lock_guard lock(mutex_);
  if (!log_) return;
  const auto part_of = [share](std::uint64_t whole) {
    return whole == 0
               ? 0
               : std::max<std::uint64_t>(1, static_cast<std::uint64_t>(share * static_cast<double>(whole)));
  };
  log_->limit_slots(part_of(options_.max_slots));
  if (options_.write_budget.drive_writes_per_day == 0)
    writes_.set_rate(part_of(options_.write_budget.bytes_per_second));
}

void Drive::on_backlog(std::uint64_t bytes, std::function<void()> wake) {
  const std::lock_guard lock(mutex_);
  wake_bytes_ = bytes;
  wake_ = std::move(wake);
}

void Drive::close(const Release& release) {
  stop_serving();
  for (const Stage stage : {Stage::victim, Stage::early, Stage::writing})
    release_all(stage, release, [] { return true; });
  to_carry_.clear();
  carrying_batches_ = 0;
  std::unique_ptr<Log> log;
  {
    const std::lock_guard lock(mutex_);
    log.swap(log_);
    if (log) counted_.log.unread_bytes += log->totals().unread_bytes;
  }
  while (log && log->empty_oldest(SIZE_MAX) && log->drop_oldest()) {
  }
}

void Drive::release_all(Stage stage, const Release& release, const std::function<bool()>& goes_on) {
  for (;;) {
    auto lock = mutex_.step();
    const WriteQueue::Item* item = queue_.first(stage);
    if (item == nullptr || !goes_on()) return;
    const Ticket ticket = item->ticket;
    queue_.erase(item->slot.key);
    note_queue();
    lock.unlock();
    release(ticket);
  }
}

bool Drive::is_lending() const {
  return log_->totals().guest_bytes > 0 || (options_.lends && log_->spare_bytes() > 0);
}

Bar Drive::bar(double now, std::uint64_t promised_bytes) const {
  return {log_->is_roomy() || is_lending(), log_->age(now), writes_.level(now, promised_bytes),
          margin_worth_};
}

bool Drive::can_hold(const StoredSlot& slot) const {
  return is_serving() && slot.bytes + kTrailerBytes <= log_->layout().region_bytes;
}

void Drive::note_queue() {
  const std::uint64_t waiting = queue_.bytes(Stage::victim) + queue_.bytes(Stage::early);
  unwritten_bytes_ = waiting + queue_.bytes(Stage::writing);
  if (wake_ && waiting >= wake_bytes_) wake_();
}

bool Drive::take_early(const StoredSlot& slot, Ticket ticket) {
  const std::lock_guard lock(mutex_);
  if (!can_hold(slot) || !bar(0, 0).has_room || queue_.size() >= kMaxEarlySlots ||
      queue_.find(slot.key) != nullptr)
    return false;
  queue_.put({slot, ticket, Stage::early});
  note_queue();
  return true;
}

bool Drive::take_victim(const StoredSlot& slot, Ticket ticket, double worth, double now) {
  const std::lock_guard lock(mutex_);
  const WriteQueue::Item* queued = queue_.find(slot.key);
  if (queued != nullptr && (queued->stage != Stage::early || queued->ticket != ticket))
    return queued->ticket == ticket;
  if (!can_hold(slot) || log_->find(slot.key) != nullptr) return false;
  const Bar needed = bar(now, queue_.bytes(Stage::victim));
  lap_seconds_ = needed.lap_seconds;
  least_worth_ = needed.least_worth();
  const bool is_taken =
      needed.budget_level > 0 && (slot.is_guests || options_.admits_all || needed.is_cleared_by(worth));
  if (!is_taken) declined_bytes_ += slot.bytes;
  is_taken ? queue_.put({slot, ticket, Stage::victim}) : queue_.erase(slot.key);
  note_queue();
  return is_taken;
}

bool Drive::withdraw(std::uint64_t key, Ticket ticket) {
  const std::lock_guard lock(mutex_);
  const WriteQueue::Item* queued = queue_.find(key);
  if (queued == nullptr || queued->ticket != ticket || queued->stage == Stage::writing) return false;
  queue_.erase(key);
  note_queue();
  return true;
}

const WriteQueue::Item* Drive::next_waiting() const {
  const WriteQueue::Item* victim = queue_.first(Stage::victim);
  return victim != nullptr ? victim : queue_.first(Stage::early);
}

bool Drive::add(Batch& batch, Batch::Item item, double now) {
  const std::uint64_t bytes = item.slot.bytes;
  const bool is_full = batch.items.size() == kMaxBatchSlots ||
                       (!batch.items.empty() && batch.end - batch.begin + bytes > kMaxBatchBytes);
  if (is_full || writes_.level(now) <= 0 || !log_->fits(batch.end, batch.items.size(), bytes)) return false;
  item.slot.offset = static_cast<std::uint32_t>(place_after(batch.end, bytes));
  const std::uint64_t end = item.slot.offset + bytes + kTrailerBytes;
  writes_.spend(now, static_cast<double>(page_ceiling(end) - page_ceiling(batch.end)));
  batch.end = end;
  batch.items.push_back(item);
  return true;
}

// Of slots to carry forward, or else of those that wait. It is empty if the open region is full.
Batch Drive::make_batch(double now) {
  const Log::Region* head = log_->head();
  if (head == nullptr) return {};
  Batch batch{log_->number_of(*head), head->promised_bytes, head->promised_bytes, {}};
  for (; !to_carry_.empty(); to_carry_.pop_back()) {
    const StoredSlot* held = log_->find(to_carry_.back().key);
    if (held == nullptr || held->offset != to_carry_.back().offset) continue;
    if (!add(batch, {to_carry_.back(), 0, log_->address_of(held->key)}, now)) break;
  }
  if (batch.items.empty()) {
    to_carry_.clear();
    for (const auto* next = next_waiting(); next != nullptr && add(batch, {next->slot, next->ticket}, now);
         next = next_waiting())
      queue_.put({next->slot, next->ticket, Stage::writing});
    if (!batch.items.empty()) regions_since_new_slot_ = 0;
  } else {
    ++carrying_batches_;
  }
  // A page is written once, so that a torn write can't harm the slots before it.
  if (!batch.items.empty()) log_->begin_write(page_ceiling(batch.end), batch.items.size());
  return batch;
}

// Guests may be what turns the log, and must cost our own slots nothing.
Reclaiming Drive::view_of(const Log::Region* region, double now) const {
  if (region == nullptr) return {};
  return {region->slots,
          now - region->opened,
          bar(now, 0),
          is_lending(),
          regions_since_new_slot_ > kMaxRegionsOnlyCarried,
          log_->layout().region_bytes,
          log_->max_slots_in_region(),
          log_->layout().regions()};
}

// A margin that turns victims away stops the log, and would then never be measured again. So a region is
// weighed in place for each region's worth of them.
void Drive::survey(double now, const Forecast& forecast) {
  for (unsigned surveys = 0; surveys < kMaxSurveysAtOnce; ++surveys) {
    auto lock = mutex_.step();
    if (!is_serving() || declined_bytes_ < log_->layout().region_bytes) return;
    declined_bytes_ = std::min(declined_bytes_ - log_->layout().region_bytes,
                               log_->layout().region_bytes * kMaxSurveysAtOnce);
    const Reclaiming region = view_of(&log_->region(dice_.below(log_->layout().regions())), now);
    lock.unlock();
    weigh(region, forecast, margin_);
    margin_worth_ = margin_.worth();
  }
}

Batch Drive::next_batch(double now, const Forecast& forecast, const Release& release) {
  survey(now, forecast);
  if (unwritten_bytes_ > 0) release_all(Stage::early, release, [this] { return !bar(0, 0).has_room; });
  for (;;) {
    auto lock = mutex_.step();
    if (!is_serving() || next_waiting() == nullptr || writes_.level(now) <= 0) return {};
    if (Batch batch = make_batch(now); !batch.items.empty()) return batch;
    if (const Log::Region* tail = log_->tail()) {
      if (tail->writes > 0 || carrying_batches_ > 0) return {};
      if (!log_->empty_oldest(kSlotsPerStep)) continue;
    }
    log_->open_region(now);
    const Reclaiming next = view_of(log_->tail(), now);
    // A forecast takes a partition's lock.
    lock.unlock();
    ++regions_since_new_slot_;
    if (next.slots.empty()) continue;
    to_carry_ = choose_carried(next, forecast, margin_);
    margin_worth_ = margin_.worth();
  }
}

void Drive::finish(const Batch& batch, bool was_written, const Release& release) {
  {
    const auto lock = mutex_.step();
    std::vector<StoredSlot> written;
    for (const Batch::Item& item : batch.items) {
      const StoredSlot* old = log_->find(item.slot.key);
      if (!was_written || item.is_lost || (item.carried_from && old == nullptr)) continue;
      written.push_back(item.slot);
      written.back().is_in_ram = old != nullptr && old->is_in_ram;
      if (item.carried_from) counted_.carried_bytes += item.slot.bytes;
    }
    if (was_written) counted_.written_bytes += page_ceiling(batch.end) - batch.begin;
    log_->end_write(batch.region, written);
    if (batch.items.front().carried_from) {
      --carrying_batches_;
      return;
    }
    for (const Batch::Item& item : batch.items) queue_.erase(item.slot.key);
    note_queue();
  }
  for (const Batch::Item& item : batch.items) release(item.ticket);
}

std::pair<std::vector<Summary>, double> Drive::take_changes(std::size_t limit, double now) {
  const auto lock = mutex_.step();
  return {log_ ? log_->take_changes(limit) : std::vector<Summary>(), writes_.spent(now)};
}

Drive::Usage Drive::usage(double now) {
  const std::lock_guard lock(mutex_);
  Usage usage = counted_;
  if (is_serving()) usage.log = log_->totals();
  usage.log.unread_bytes = counted_.log.unread_bytes + (log_ ? log_->totals().unread_bytes : 0);
  usage.unwritten_bytes = unwritten_bytes_;
  usage.write_budget_left = std::max(0.0, writes_.level(now));
  return usage;
}

}  // namespace ringcast::flash
