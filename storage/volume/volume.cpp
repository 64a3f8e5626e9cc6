#include "storage/volume/volume.h"

#include <spdlog/spdlog.h>

#include "storage/volume/named_thread.h"

namespace ringcast::storage {
namespace {

using namespace std::chrono_literals;

constexpr std::uint64_t kRamForEachByteInReads = 8;

}  // namespace

Volume::Volume(const Context& context, FlashPath path, bool may_overwrite, flash::Drive& drive)
    : context_(context),
      path_(std::move(path)),
      may_overwrite_(may_overwrite),
      drive_(drive),
      io_({context.setup.max_reads, context.setup.timeout, context.ram.capacity() / kRamForEachByteInReads},
          std::bind_front(&Volume::fail, this)),
      index_(drive, {.journal = context.journal,
                     .loading_turns = context.loading_turns,
                     .max_variants = context.setup.max_variants,
                     .may_overwrite = may_overwrite,
                     .timeout = context.setup.timeout,
                     .on_failure = std::bind_front(&Volume::fail, this),
                     .on_purged = std::bind_front(&Volume::note_purge, this)}),
      writer_(context.ram, drive, io_, index_, context.on_news) {
  index_.jobs().note_progress();
  thread_ = named_thread("flash-index", [this] { run(); });
}

std::optional<Volume::Facts> Volume::facts(std::chrono::steady_clock::time_point deadline) {
  const std::shared_future<Facts> facts = facts_;
  return facts.wait_until(deadline) == std::future_status::ready ? std::optional(facts.get()) : std::nullopt;
}

void Volume::start(Go go) {
  const std::lock_guard lock(mutex_);
  context_.backlog.note_absent(path_.name);
  go_ = std::move(go);
  told_.notify_all();
}

void Volume::stop() {
  const std::lock_guard lock(mutex_);
  is_ending_ = true;
  writer_.stop();
  if (!has_writer_) close_index();
  told_.notify_all();
}

void Volume::withdraw() {
  enter(State::failed);
  const std::lock_guard lock(mutex_);
  is_ending_ = true;
  if (!has_writer_) close_index();
  told_.notify_all();
}

// One that wasn't serving has missed changes, which it makes now in case the process ends.
void Volume::close_index() {
  if (state_ != State::serving) {
    index_.jobs().add([this](ObjectRecords* records) {
      context_.backlog.for_each([&](const ChangeBacklog::Change& change) {
        if (change.name != 0) change.job(records);
        index_.jobs().note_progress();
      });
    });
  }
  index_.jobs().close();
}

bool Volume::enter(State state) {
  std::unique_lock lock(mutex_);
  const State old = state_;
  if (old == State::failed) return false;
  state_ = state;
  if (state == State::serving) context_.backlog.note_present(path_.name);
  if (state == State::failed && old == State::serving) context_.backlog.note_absent(path_.name);
  if (state == State::failed) context_.directory.stop_serving(drive_);
  lock.unlock();
  context_.on_news();
  return true;
}

void Volume::fail(const std::string& why) {
  if (enter(State::failed)) spdlog::error("flash {} is out of service: {}", path_.name, why);
}

void Volume::check() {
  io_.check();
  if (index_.jobs().seconds_stuck() > to_seconds(kHangTimeout))
    fail(concat(state_ == State::opening ? "it" : "its index", " has not answered for ",
                format_duration(kHangTimeout)));
}

// Without an index, a stamp that is ahead of it keeps that from being believed again.
void Volume::note_purge(std::uint64_t id, bool is_done) {
  if (is_done) writer_.stamp(id);
  std::unique_lock lock(mutex_);
  const bool may_stamp = !is_done && !has_writer_ && file_ && !is_ending_;
  lock.unlock();
  std::atomic<std::uint64_t>& latest = is_done || (may_stamp && file_->stamp(id)) ? purged_ : missed_;
  latest = std::max(id, latest.load());
  context_.on_news();
}

void Volume::save_journal() {
  const std::uint64_t latest = context_.journal.latest();
  if (latest == journalled_ || !folder_->save(context_.journal)) return;
  journalled_ = latest;
  context_.on_news();
}

Volume::Purged Volume::has_purged(std::uint64_t id) {
  if (purged_ >= id)
    return state_ == State::serving && writer_.stamped() < id ? Purged::unstamped : Purged::yes;
  if (journalled_ >= id) return Purged::journalled;
  const bool is_stuck = index_.jobs().seconds_stuck() > to_seconds(context_.setup.timeout);
  return missed_ >= id || is_ending_ || is_stuck ? Purged::missed : Purged::not_yet;
}

FolderPtr Volume::folder() {
  const std::lock_guard lock(mutex_);
  return folder_;
}

void Volume::inspect() {
  try {
    file_ = std::make_unique<DeviceFile>(path_.name, path_.size, may_overwrite_);
    const DeviceFile& file = *file_;
    const FolderPtr folder = context_.folder_for(file, may_overwrite_);
    {
      const std::lock_guard lock(mutex_);
      folder_ = folder;
    }
    context_.journal.reserve(file.header().latest_purge);
    const bool keeps_regions = file.has_regions_for(context_.setup.slot_size);
    inspected_.set_value({file.header(), keeps_regions ? std::optional(file.layout()) : std::nullopt,
                          folder->index_of(file.header().id)});
  } catch (const Refused&) {
    file_.reset();
    inspected_.set_exception(std::current_exception());
  }
}

std::unique_ptr<Device> Volume::make_device() {
  static std::atomic<bool> has_told_of_fallback = false;
  std::unique_ptr<Device> device;
  std::string obstacle = file_->is_direct() ? "" : concat(path_.name, " allows no O_DIRECT");
  try {
    if (obstacle.empty() && !context_.setup.uses_threads) device = make_uring_device(file_->fd());
  } catch (const std::system_error& error) {
    obstacle = concat("io_uring is unavailable (", error.code().message(), ")");
  }
  if (!obstacle.empty() && !has_told_of_fallback.exchange(true))
    spdlog::warn("{}, so flash uses a pool of threads", obstacle);
  if (!device) device = make_pool_device(file_->fd());
  return context_.setup.wrap ? context_.setup.wrap(std::move(device)) : std::move(device);
}

bool Volume::load(const Go& go) {
  try {
    facts_.get();
  } catch (const Refused& refusal) {
    fail(refusal.what());
    return false;
  }
  if (!enter(State::loading)) return false;
  while (go.migration.valid() && go.migration.wait_for(100ms) != std::future_status::ready) {
    index_.jobs().note_progress();
    save_journal();
  }
  if (is_ending_) return false;
  if (const int error = file_->prepare(context_.setup.slot_size); error != 0) fail(describe_errno(error));
  if (!folder_->is_usable()) fail("its index's disk is full or has failed");
  if (state_ == State::failed) return false;
  const DeviceHeader& header = file_->header();
  folder_->claim(header.id, path_.name, go.drives_in_use);
  if (!index_.open(*folder_, header.id)) return false;
  context_.directory.open(drive_, file_->layout());
  io_.attach(make_device());
  const auto goes_on = [this] {
    save_journal();
    return !is_ending_ && state_ != State::failed;
  };
  if (index_.load(goes_on)) return true;
  drive_.close(nullptr);
  return false;
}

// From the moment that it serves, changes come to its queue. Those from before then go first.
void Volume::serve() {
  {
    const std::lock_guard lock(mutex_);
    has_writer_ = state_ != State::failed && !is_ending_;
    if (has_writer_) context_.directory.serve(drive_);
  }
  if (!drive_.is_serving() && !has_writer_) return drive_.close(nullptr);
  context_.backlog.for_each([this](const ChangeBacklog::Change& change) {
    if (std::ranges::count(context_.directory.holders_of(change.object), &drive_) > 0)
      index_.run_now(change.job);
  });
  const flash::Log::Totals found = drive_.usage(seconds_now()).log;
  spdlog::info("flash {} has {} MiB in {} slots, of {} MiB", path_.name, found.bytes / kMiB, found.slots,
               found.capacity / kMiB);
  enter(State::serving);
  writer_.start(file_->header(), file_->layout(), [this] {
    const std::lock_guard lock(mutex_);
    has_writer_ = false;
    if (is_ending_) close_index();
  });
}

// One that has failed still does purges, so that it can come back with the rest of what it holds.
void Volume::run() {
  inspect();
  std::unique_lock lock(mutex_);
  while (!told_.wait_for(lock, 100ms, [this] { return go_ || is_ending_; })) index_.jobs().note_progress();
  const std::optional<Go> go = is_ending_ ? std::nullopt : go_;
  lock.unlock();
  if (go && load(*go)) serve();
  index_.work(folder_.get());
  writer_.join();
  io_.close();
  file_.reset();
  lock.lock();
  folder_.reset();
  lock.unlock();
  is_closed_ = true;
  context_.on_news();
}

void Volume::read(const flash::Address& address, const SlotName& name, const SlotPtr& slot,
                  std::function<void(FinishRead)> done) {
  const std::uint64_t direct = flash::direct_bytes(address.bytes);
  const std::uint64_t start = flash::page_floor(address.offset);
  const std::uint64_t skipped = address.offset - start;
  const std::uint64_t copied = address.bytes - direct;
  const auto rest = std::make_shared<Pages>(skipped + copied + flash::kTrailerBytes);
  Device::Pieces pieces = slot->pages(direct);
  pieces.push_back(rest->span());
  io_.read_for_viewer(start, std::move(pieces), [=, done = std::move(done)](int error) {
    done([=] {
      if (error != 0) return error == ECANCELED ? FlashRead::refused : FlashRead::failed;
      slot->publish(direct);
      slot->append(rest->text().substr(skipped, copied));
      const std::string_view trailer = rest->text().substr(skipped + copied, flash::kTrailerBytes);
      return std::ranges::equal(make_trailer(name, *slot), trailer) ? FlashRead::ok : FlashRead::damaged;
    });
  });
}

}  // namespace ringcast::storage
