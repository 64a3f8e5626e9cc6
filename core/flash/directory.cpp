#include "core/flash/directory.h"

#include "core/base/hash.h"

namespace ringcast::flash {
namespace {

constexpr std::uint64_t kBacklogOfOneDrive = 256 * kMiB;
// A stretch of an object goes to one drive, so that one lookup finds it. Each drive has room for many.
constexpr std::uint64_t kLongestStretch = kGiB;
constexpr std::uint64_t kFewestStretchesOnDrive = 256;

}  // namespace

Directory::Directory(const Options& options, std::uint64_t ram_bytes, Holdings holdings)
    : options_(options),
      ram_bytes_(ram_bytes),
      holdings_(std::move(holdings)),
      reads_(Budget::of_rate(options.read_bytes_per_second)) {
  while (drives_.size() < kMaxDrives)
    drives_.emplace_back(static_cast<std::uint8_t>(drives_.size()), options_);
}

void Directory::open(Drive& drive, Layout layout) {
  drive.open(layout, [this, number = drive.number()](const StoredSlot& slot, int change) {
    change > 0 ? holders_.add({slot.object, number}) : holders_.remove({slot.object, number});
    if (holdings_) holdings_(slot, change);
  });
  const std::lock_guard lock(shares_mutex_);
  opened_ = std::max<std::ptrdiff_t>(opened_, drive.number() + 1);
}

void Directory::serve(Drive& drive) {
  drive.serve();
  share_out();
}

void Directory::stop_serving(Drive& drive) {
  drive.stop_serving();
  share_out();
}

void Directory::share_out() {
  const std::lock_guard lock(shares_mutex_);
  std::uint64_t capacity = 0;
  for (const Drive& drive : drives()) capacity += drive.capacity();
  capacity_ = capacity;
  serving_ = std::ranges::count_if(drives(), &Drive::is_serving);
  for (Drive& drive : drives()) {
    if (drive.is_serving())
      drive.set_share(static_cast<double>(drive.capacity()) / static_cast<double>(capacity));
  }
}

Directory::Drives Directory::holders_of(peer::Fingerprint object) {
  Drives holders;
  for (const std::uint8_t number : holders_.details_of(object)) {
    if (drives_[number].is_serving()) holders.push_back(&drives_[number]);
  }
  return holders;
}

std::uint64_t Directory::longest_backlog() const {
  return std::min(ram_bytes_ / 4 * 3, kBacklogOfOneDrive * std::max<std::uint64_t>(1, serving_));
}

// Drives take their shares by size. One that has fallen behind is passed over, so it holds up only its own
// part of the backlog.
Drive* Directory::choose(peer::Fingerprint object, std::uint64_t offset) {
  const std::uint64_t capacity = capacity_;
  const std::uint64_t serving = serving_;
  if (capacity == 0 || serving == 0) return nullptr;
  const std::uint64_t stretch = std::min(kLongestStretch, capacity / serving / kFewestStretchesOnDrive + 1);
  std::uint64_t point = hash_pair(object, offset / stretch) % capacity;
  Drive* least_behind = nullptr;
  for (Drive& drive : drives()) {
    const std::uint64_t size = drive.capacity();
    if (size == 0) continue;
    if (point < size && drive.unwritten_bytes() < longest_backlog() / serving / 2) return &drive;
    point -= size;  // Past its own drive, it wraps round to more than any size.
    if (least_behind == nullptr || drive.unwritten_bytes() < least_behind->unwritten_bytes())
      least_behind = &drive;
  }
  return least_behind;
}

bool Directory::spend_on_read(std::uint64_t bytes, double now, bool is_drive_free) {
  bool is_allowed = is_drive_free;
  if (is_allowed && options_.read_bytes_per_second > 0) {
    const std::lock_guard lock(reads_mutex_);
    is_allowed = reads_.level(now) > 0;
    if (is_allowed) reads_.spend(now, static_cast<double>(bytes));
  }
  refused_.count(is_allowed ? 0 : 1);
  return is_allowed;
}

Drive::Usage Directory::usage(double now) {
  Drive::Usage all;
  for (Drive& drive : drives()) {
    const Drive::Usage one = drive.usage(now);
    for (auto total : {&Log::Totals::capacity, &Log::Totals::bytes, &Log::Totals::slots,
                       &Log::Totals::guest_bytes, &Log::Totals::unread_bytes})
      all.log.*total += one.log.*total;
    all.written_bytes += one.written_bytes;
    all.carried_bytes += one.carried_bytes;
    all.unwritten_bytes += one.unwritten_bytes;
    all.write_budget_left += one.write_budget_left * static_cast<double>(one.log.capacity);
  }
  all.write_budget_left =
      all.log.capacity == 0 ? 1 : all.write_budget_left / static_cast<double>(all.log.capacity);
  return all;
}

Directory::Lent Directory::lent() {
  Lent lent;
  for (Drive& drive : drives()) {
    drive.with_log([&](const Log& log) {
      lent.space += options_.lends ? log.spare_bytes() : 0;
      lent.used += log.totals().guest_bytes;
      for (const auto& [guest, bytes] : log.guests()) lent.held[guest] += bytes;
    });
  }
  return lent;
}

// The drives give in turn, since their slots are of about the same ages.
void Directory::remove_oldest_of(peer::NodeId guest, std::uint64_t bytes) {
  const auto all = drives();
  for (std::size_t tried = 0; tried < all.size() && bytes > 0; ++tried) {
    bytes -= drives_[next_to_take_back_.add(1) % all.size()].with_log([&](Log& log) {
      const std::uint64_t before = log.totals().guest_bytes;
      log.remove_oldest_of(guest, bytes);
      return std::min(bytes, before - log.totals().guest_bytes);
    });
  }
}

}  // namespace ringcast::flash
