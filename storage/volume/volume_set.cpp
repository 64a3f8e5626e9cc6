#include "storage/volume/volume_set.h"

#include <spdlog/spdlog.h>
#include <unistd.h>

#include "storage/volume/migration.h"
#include "storage/volume/named_thread.h"
#include "storage/volume/saved_titles.h"

namespace ringcast::storage {
namespace {

using namespace std::chrono_literals;

constexpr Duration kCheckInterval = 100ms;
// A path that takes longer than this to look at can no longer refuse a start or a reload. It only fails.
constexpr Duration kOpeningPatience = 5s;
// Small drives load within this, so that their first requests are hits.
constexpr Duration kLoadingPatience = 400ms;

bool has_loaded(const VolumePtr& volume) {
  return volume->state() == Volume::State::serving || volume->state() == Volume::State::failed;
}

}  // namespace

VolumeSet::Plan::~Plan() {
  for (const VolumePtr& volume : opened_) volume->withdraw();
}

VolumeSet::VolumeSet(const FlashSetup& setup, RamStore& ram, flash::Directory& directory)
    : setup_(setup),
      loading_turns_(std::max<std::ptrdiff_t>(1, static_cast<std::ptrdiff_t>(setup.cores) / 2)),
      context_{setup,
               ram,
               directory,
               journal_,
               backlog_,
               loading_turns_,
               std::bind_front(&VolumeSet::folder_for, this),
               [this] {
                 const std::lock_guard lock(mutex_);
                 ++news_count_;
                 news_.notify_all();
               }} {
  try {
    begin();
  } catch (...) {
    close();
    throw;
  }
}

void VolumeSet::begin() {
  Plan plan = open_new(setup_.drives);
  // The folder may be on a drive that is stalled.
  const auto has_answered = [](const VolumePtr& volume) { return volume->folder() != nullptr; };
  if (setup_.index.empty() ? has_answered(plan.opened_.front())
                           : std::ranges::any_of(plan.opened_, has_answered))
    open_main(plan.opened_);
  watcher_ = named_thread("flash-watch", std::bind_front(&VolumeSet::watch, this));
  switch_to(std::move(plan));
  titles_saver_ = keep_saving_titles(context_.ram, [this] {
    const std::lock_guard lock(mutex_);
    return main_;
  });
}

void VolumeSet::open_main(const std::vector<VolumePtr>& volumes) {
  const FolderPtr main = folder_at(setup_.main_folder());
  set_main(main);
  std::shared_ptr<Migration> migration = main->is_usable() ? Migration::find(main) : nullptr;
  if (const auto titles = migration ? migration->titles() : read_titles(*main)) context_.ram.recall(*titles);
  if (!migration) return;
  const auto ended = std::make_shared<std::promise<void>>();
  migrated_ = ended->get_future();
  migrator_ = named_thread("flash-convert", [=, this](const std::stop_token& stop) mutable {
    if (!migration->run(facts_of(volumes, kHangTimeout), stop)) {
      for (const VolumePtr& volume : volumes) volume->withdraw();
      is_unconverted_ = true;
    }
    migration.reset();
    ended->set_value();
  });
}

void VolumeSet::set_main(FolderPtr folder) {
  const std::lock_guard lock(mutex_);
  main_.swap(folder);
}

// All stop at once, so that one which is stalled keeps no other from saving what it has.
void VolumeSet::close() {
  migrator_.request_stop();
  titles_saver_.request_stop();
  std::vector<VolumePtr> volumes;
  for (const flash::Drive& drive : context_.directory.all_drives()) {
    if (const VolumePtr volume = volume_of(drive)) volumes.push_back(volume);
  }
  for (const VolumePtr& volume : volumes) volume->stop();
  migrator_ = {};
  for (const VolumePtr& volume : volumes) volume->join();
  watcher_ = {};
  titles_saver_ = {};
  purges_.clear();
}

FolderPtr VolumeSet::folder_at(const std::string& path) {
  std::error_code error;
  const std::string name = (std::filesystem::absolute(path, error) / "").lexically_normal();
  const std::lock_guard lock(mutex_);
  FolderPtr folder = folders_[name].lock();
  if (!folder) folders_[name] = folder = std::make_shared<IndexFolder>(path);
  return folder;
}

// Beside a file, so that it shares no fault with other drives. A block device has no such place.
FolderPtr VolumeSet::folder_for(const DeviceFile& file, bool may_overwrite) {
  const std::string own = file.path() + ".index";
  const std::string parent = std::filesystem::absolute(own).parent_path();
  const bool is_first = setup_.index.empty() && own == setup_.main_folder();
  const bool has_own = is_first || (setup_.index.empty() && !file.is_block_device() &&
                                    (access(own.c_str(), F_OK) == 0 || access(parent.c_str(), W_OK) == 0));
  std::error_code error;
  if ((is_first || !has_own) && setup_.index.empty() &&
      std::filesystem::is_block_file(setup_.drives.paths.front().name, error))
    throw Refused(setup_.drives.paths.front().name,
                  "a block device needs a folder for its index: give --flash-index FOLDER");
  FolderPtr folder = folder_at(has_own ? own : setup_.main_folder());
  folder->take(journal_, /*is_ours=*/setup_.index.empty() && file.was_ours(), may_overwrite);
  return folder;
}

VolumePtr VolumeSet::open(const FlashPath& path, bool may_overwrite) {
  for (flash::Drive& drive : context_.directory.all_drives()) {
    const VolumePtr old = volume_of(drive);
    if (old && (!old->is_closed() || std::ranges::count(all(), old) > 0)) continue;
    if (old) old->join();
    auto volume = std::make_shared<Volume>(context_, path, may_overwrite, drive);
    const std::scoped_lock lock(mutex_, seats_[drive.number()].mutex);
    past_resets_ += old ? old->index().resets() : 0;
    seats_[drive.number()].volume = volume;
    return volume;
  }
  throw Refused(path.name, concat("there may be at most ", flash::kMaxDrives, " drives"));
}

std::vector<Volume::Facts> VolumeSet::facts_of(const std::vector<VolumePtr>& volumes, Duration patience) {
  const auto deadline = std::chrono::steady_clock::now() + patience;
  std::vector<Volume::Facts> all;
  for (const VolumePtr& volume : volumes) {
    try {
      if (const auto facts = volume->facts(deadline)) all.push_back(*facts);
    } catch (const Refused&) {  // NOLINT(bugprone-empty-catch): the volume tells of it when it is started.
    }
  }
  return all;
}

VolumeSet::Plan VolumeSet::open_new(FlashPaths wanted) {
  Plan plan(std::move(wanted));
  const std::vector<VolumePtr> present = all();
  for (const FlashPath& path : plan.wanted_.paths) {
    const auto has_it = [&path](const VolumePtr& each) { return each->path().name == path.name; };
    if (std::ranges::none_of(present, has_it)) plan.opened_.push_back(open(path, plan.wanted_.may_overwrite));
  }
  const auto deadline = std::chrono::steady_clock::now() + kOpeningPatience;
  for (const VolumePtr& volume : plan.opened_) volume->facts(deadline);
  return plan;
}

void VolumeSet::switch_to(Plan plan) {
  std::vector<VolumePtr> named = std::exchange(plan.opened_, {});
  std::vector<VolumePtr> fresh = named;
  std::vector<std::pair<VolumePtr, FlashPath>> returning;
  for (const VolumePtr& volume : all()) {
    const auto path = std::ranges::find(plan.wanted_.paths, volume->path().name, &FlashPath::name);
    const bool is_wanted = path != plan.wanted_.paths.end();
    if (is_wanted && *path == volume->path() && volume->state() != Volume::State::failed) {
      named.push_back(volume);
      continue;
    }
    volume->withdraw();
    is_wanted ? void(returning.emplace_back(volume, *path))
              : spdlog::info("flash {} is removed", volume->path().name);
  }
  const bool is_reload = !all().empty();
  if (is_reload && setup_.index.empty()) set_main(nullptr);
  await(kOpeningPatience, [&] {
    return std::ranges::all_of(returning, [](const auto& each) { return each.first->is_closed(); });
  });
  for (const auto& [old, path] : returning) {
    const bool can_return = old->is_closed() && !is_unconverted_;
    if (can_return) fresh.push_back(open(path, plan.wanted_.may_overwrite));
    if (!can_return)
      spdlog::warn("flash {} stays out of service: {}", path.name,
                   is_unconverted_ ? "its index has yet to be converted, at the next start"
                                   : "it has still not answered");
    named.push_back(can_return ? fresh.back() : old);
  }
  Volume::Go go{{}, migrated_};
  for (const Volume::Facts& facts : facts_of(named, returning.empty() ? 0s : kOpeningPatience))
    go.drives_in_use.insert(facts.header.id);
  {
    const std::lock_guard lock(mutex_);
    named_ = named;
  }
  const auto first = std::ranges::find(named, plan.wanted_.paths.front(), &Volume::path);
  if (is_reload && first != named.end() && (*first)->folder()) set_main((*first)->folder());
  // A drive from another node knows of purges that the rest were never meant to have. This puts them level.
  if (is_reload && journal_.highest_known() > journal_.latest())
    purge({}, /*is_prefix=*/false, [] {}, [](auto) {});
  for (const VolumePtr& volume : fresh) volume->start(go);
  await(kLoadingPatience, [&fresh] { return std::ranges::all_of(fresh, has_loaded); });
}

VolumePtr VolumeSet::volume_of(const flash::Drive& drive) {
  Seat& seat = seats_[drive.number()];
  const std::lock_guard lock(seat.mutex);
  return seat.volume;
}

std::vector<VolumePtr> VolumeSet::all() {
  const std::lock_guard lock(mutex_);
  return named_;
}

std::uint64_t VolumeSet::index_resets() {
  const std::lock_guard lock(mutex_);
  std::uint64_t resets = past_resets_;
  for (const Seat& seat : seats_) resets += seat.volume ? seat.volume->index().resets() : 0;
  return resets;
}

bool VolumeSet::await(Duration limit, const std::function<bool()>& condition) {
  std::unique_lock lock(mutex_);
  return news_.wait_for(lock, limit, condition);
}

// A volume that comes in meanwhile finds the purge in the journal.
void VolumeSet::purge(std::vector<std::string> keys, bool is_prefix, const std::function<void()>& purge_ram,
                      PurgeDone done) {
  std::unique_lock lock(mutex_);
  AwaitedPurge purge{std::make_shared<PurgeWork>(journal_.add(std::move(keys), is_prefix)), named_,
                     std::move(done)};
  for (const VolumePtr& volume : purge.volumes) volume->index().jobs().add(purge.work);
  lock.unlock();
  purge_ram();
  purge.work->may_begin = true;
  for (const VolumePtr& volume : purge.volumes) volume->index().jobs().wake();
  lock.lock();
  purges_.push_back(std::move(purge));
  ++news_count_;
  news_.notify_all();
}

// It outlasts a crash if every volume has done it, or if the journal has it for those that haven't.
// Stamps are waited for only so long, since the indexes have the purge already.
bool VolumeSet::settle(AwaitedPurge& purge) const {
  using Purged = Volume::Purged;
  std::set<Purged> states;
  for (const VolumePtr& volume : purge.volumes) states.insert(volume->has_purged(purge.work->purge->id));
  if (states.contains(Purged::not_yet)) return false;
  purge.done_at = purge.done_at.value_or(seconds_now());
  if (states.contains(Purged::unstamped) && seconds_now() - *purge.done_at < to_seconds(setup_.timeout))
    return false;
  const bool lasts =
      !states.contains(Purged::missed) || states.contains(Purged::journalled) || purge.work->is_in_journal;
  purge.done(lasts ? std::optional(purge.work->objects()) : std::nullopt);
  return true;
}

void VolumeSet::watch(const std::stop_token& stop) {
  std::list<AwaitedPurge> awaited;
  for (std::uint64_t seen = 0; !stop.stop_requested();) {
    {
      std::unique_lock lock(mutex_);
      news_.wait_for(lock, stop, kCheckInterval, [&] { return news_count_ != seen; });
      seen = news_count_;
      awaited.splice(awaited.end(), purges_);
    }
    for (const VolumePtr& volume : all()) volume->check();
    awaited.remove_if(std::bind_front(&VolumeSet::settle, this));
  }
}

}  // namespace ringcast::storage
