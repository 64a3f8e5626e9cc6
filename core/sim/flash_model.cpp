#include "core/sim/flash_model.h"

#include <cmath>

namespace ringcast::sim {

FlashModel::FlashModel(partition::Pool& pool, const Setup& setup)
    : pool_(pool), directory_(setup.flash, setup.ram, nullptr), size_(setup.flash_size) {
  directory_.open(drive_, {size_, flash::region_bytes_for(size_, setup.slot_size)});
  directory_.serve(drive_);
  pool.add_flash(directory_);
}

void FlashModel::Peak::count(double now, std::uint64_t more) {
  if (std::exchange(second, std::floor(now)) != std::floor(now)) bytes = 0;
  bytes += more;
  most = std::max(most, bytes);
}

bool FlashModel::read(const flash::StoredSlot& slot, double now) {
  const auto address = drive_.with_log([&slot](flash::Log& log) { return log.address_of(slot.key); });
  if (!address || !directory_.spend_on_read(address->bytes, now)) return false;
  read_bytes_ += address->bytes;
  reads_.count(now, address->bytes);
  return true;
}

void FlashModel::write_what_waits(double now) {
  const flash::Forecast forecast = [this](const flash::StoredSlot& slot, double linger_seconds) {
    return pool_[pool_.partition_of(slot.home)].forecast(slot, linger_seconds);
  };
  const flash::Drive::Release release = [this](flash::Ticket ticket) {
    pool_[partition::Tiering::partition_of(ticket)].release(ticket);
  };
  for (;;) {
    const flash::Batch batch = drive_.next_batch(now, forecast, release);
    if (batch.items.empty()) return;
    for (const flash::Batch::Item& item : batch.items) {
      if (item.carried_from) reads_.count(now, item.slot.bytes);
    }
    writes_.count(now, flash::page_ceiling(batch.end) - batch.begin);
    drive_.finish(batch, /*was_written=*/true, release);
  }
}

FlashOutcome FlashModel::outcome(double seconds) {
  const auto [log, written_bytes, carried_bytes, unwritten_bytes, budget_left] = drive_.usage(seconds);
  const double drive_writes = static_cast<double>(written_bytes) / static_cast<double>(size_);
  return {size_,         written_bytes,
          carried_bytes, log.unread_bytes + drive_.with_log(std::mem_fn(&flash::Log::live_unread_bytes)),
          read_bytes_,   reads_.most,
          writes_.most,  seconds > 0 ? drive_writes * kDaySeconds / seconds : 0};
}

}  // namespace ringcast::sim
