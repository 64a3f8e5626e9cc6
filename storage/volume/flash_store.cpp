#include "storage/volume/flash_store.h"

namespace ringcast::storage {
namespace {

constexpr std::uint64_t kSlotsPerLook = 64;

Tally::Member position_name(std::uint64_t rendition, std::uint64_t position) {
  const std::uint64_t hash = hash_pair(rendition, position);
  return {static_cast<std::uint32_t>(hash >> 32U), static_cast<std::uint8_t>(hash)};
}

// What several drives have of one key. The last to let go of it passes that on.
class Gathering {
 public:
  explicit Gathering(std::function<void(Variants)> found) : found_(std::move(found)) {}
  Gathering(const Gathering&) = delete;
  Gathering& operator=(const Gathering&) = delete;
  ~Gathering() {
    if (found_) found_(std::move(variants_));
  }

  void add(Variants more) {
    const std::lock_guard lock(mutex_);
    std::ranges::move(more, std::back_inserter(variants_));
  }
  void cancel() { found_ = nullptr; }

 private:
  std::function<void(Variants)> found_;
  std::mutex mutex_;
  Variants variants_;
};

flash::Directory& behind(RamStore& ram, flash::Directory& directory) {
  ram.add_flash(directory);
  return directory;
}

}  // namespace

FlashStore::FlashStore(RamStore& ram, FlashSetup setup, const flash::Holdings& holdings)
    : ram_(ram),
      setup_(std::move(setup)),
      directory_(setup_.options, ram.capacity(),
                 [this, holdings](const flash::StoredSlot& slot, int change) {
                   if (holdings) holdings(slot, change);
                   if (!slot.has_neighbours) return;
                   const Tally::Member name = position_name(slot.rendition, slot.position);
                   change > 0 ? positions_.add(name) : positions_.remove(name);
                 }),
      volumes_(setup_, ram, behind(ram, directory_)) {}

// Past half of what flash has room for, RAM's slots would only replace each other.
void FlashStore::close() {
  if (std::exchange(is_closed_, true)) return;
  const flash::Drive::Usage before = directory_.usage(seconds_now());
  const std::uint64_t room = std::max(before.log.capacity / 2, before.log.capacity - before.log.bytes);
  ram_.offer_all_to_flash([&] {
    std::uint64_t waiting = 0;
    for (const flash::Drive& drive : directory_.drives()) waiting += drive.unwritten_bytes();
    return waiting < room;
  });
  volumes_.close();
  for (flash::Drive& drive : directory_.drives()) directory_.stop_serving(drive);
}

bool FlashStore::look_up(const std::string& key, std::function<void(Variants)> found) {
  const auto gathering = std::make_shared<Gathering>(std::move(found));
  bool is_asked = false;
  for (const flash::Drive* drive : directory_.holders_of(peer::fingerprint_of(key))) {
    const auto add = [gathering](Variants variants) { gathering->add(std::move(variants)); };
    is_asked = volumes_.volume_of(*drive)->index().look_up(key, add) || is_asked;
  }
  is_asked ? void(++lookups_) : gathering->cancel();
  return is_asked;
}

// Each look goes twice as far as the last, since most runs end at once.
std::uint64_t FlashStore::end_of_run(SlotName first, std::uint64_t limit, bool holds) {
  const flash::Directory::Drives drives = directory_.holders_of(first.fingerprint);
  if (drives.empty()) return holds ? first.index : std::max(first.index, limit);
  for (std::uint64_t count = 2; first.index < limit;
       first.index += count, count = std::min(2 * count, kSlotsPerLook)) {
    count = std::min(count, limit - first.index);
    std::uint64_t held = 0;
    for (flash::Drive* drive : drives) {
      drive->with_log([&](flash::Log& log) {
        for (SlotName name = first; name.index < first.index + count; ++name.index)
          held |= std::uint64_t{log.find(name.key()) != nullptr} << (name.index - first.index);
      });
    }
    const auto run = static_cast<std::uint64_t>(holds ? std::countr_one(held) : std::countr_zero(held));
    if (run < count) return first.index + run;
  }
  return first.index;
}

void FlashStore::read(const SlotName& name, const SlotPtr& slot, std::function<void(FinishRead)> done) {
  FlashRead refusal = FlashRead::gone;
  for (flash::Drive* drive : directory_.holders_of(name.fingerprint)) {
    const auto address = drive->with_log([&](flash::Log& log) {
      auto held = log.address_of(name.key());
      if (held && held->bytes != slot->capacity()) {
        log.remove(name.key());
        held.reset();
      }
      return held;
    });
    if (!address) continue;
    refusal = FlashRead::refused;
    const VolumePtr volume = volumes_.volume_of(*drive);
    if (!directory_.spend_on_read(address->bytes, seconds_now(), volume->io().admits_read())) continue;
    return volume->read(*address, name, slot, [=, this, done = std::move(done)](const FinishRead& finish) {
      done([=, this] { return note_read(*drive, name.key(), *address, finish()); });
    });
  }
  done([refusal] { return refusal; });
}

// A region may be written again while it is read. The check then fails, and the slot has moved or gone.
FlashRead FlashStore::note_read(flash::Drive& drive, std::uint64_t key, const flash::Address& address,
                                FlashRead result) {
  if (result == FlashRead::ok) read_bytes_ += address.bytes;
  if (result == FlashRead::ok || result == FlashRead::refused) return result;
  const bool was_there = drive.with_log([&](flash::Log& log) {
    if (log.address_of(key) != address) return false;
    log.remove(key);
    return true;
  });
  return was_there || result == FlashRead::failed ? result : FlashRead::gone;
}

void FlashStore::record_again(const std::shared_ptr<SlotOwner>& owner) {
  for (const flash::Drive* drive : directory_.holders_of(owner->name_of(0).fingerprint))
    volumes_.volume_of(*drive)->index().record({{owner}});
}

// The backlog comes first. A volume that has already taken that is by then among the holders.
void FlashStore::erase_if(const std::string& key, ObjectRecords::Filter goes, std::uint64_t name) {
  const auto job = [key, goes = std::move(goes)](ObjectRecords* records) {
    if (records != nullptr) records->erase_if(key, goes);
  };
  const ChangeBacklog::Change change{peer::fingerprint_of(key), job, name};
  volumes_.backlog().add(change);
  for (const flash::Drive* drive : directory_.holders_of(change.object)) {
    const VolumePtr volume = volumes_.volume_of(*drive);
    if (name != 0 || volume->index().takes_lookups()) volume->index().change(change.job);
  }
}

void FlashStore::erase(const std::string& key, std::optional<std::uint64_t> version) {
  const auto goes = [version](const StoredObject& stored) { return !version || stored.version == version; };
  erase_if(key, goes, hash_text(key, version.value_or(0)) | 1U);
}

void FlashStore::displace(const std::string& key, ObjectRecords::Filter goes) {
  erase_if(key, std::move(goes), 0);
}

void FlashStore::mark(ring::Timeline& timeline) const {
  for (std::size_t lane = 0; lane < timeline.lanes.size(); ++lane) {
    for (std::int64_t position = timeline.first; position <= timeline.last; position += timeline.step) {
      if (positions_.contains(position_name(timeline.lanes[lane].rendition, position)))
        timeline.mark(lane, position, ring::Timeline::Tier::flash);
    }
  }
}

FlashStore::Usage FlashStore::usage() {
  const double now = seconds_now();
  Usage usage{directory_.usage(now), read_bytes_, lookups_, 0, 0, 0, volumes_.index_resets(), {}};
  for (const VolumePtr& volume : volumes_.all()) {
    const Volume::State state = volume->state();
    const bool is_serving = state == Volume::State::serving;
    ++(is_serving ? usage.devices
                  : (state == Volume::State::failed ? usage.failed_devices : usage.loading_devices));
    usage.drives.push_back(
        {volume->drive().usage(now), volume->path().name, is_serving, volume->io().seconds_per_read()});
  }
  return usage;
}

}  // namespace ringcast::storage
