#include "daemon/admin/filler.h"

#include <spdlog/spdlog.h>

#include <ctime>
#include <ranges>

#include "core/base/guards.h"
#include "daemon/cache/reader.h"
#include "daemon/fetch/flash_source.h"
#include "daemon/site/usage_error.h"
#include "net/io/chore.h"

namespace ringcast {
namespace {

using namespace std::chrono_literals;

constexpr Duration kFillTick = 250ms;
// Planning takes at most this share of the loop's time.
constexpr int kRestPerPlan = 200;
constexpr std::uint64_t kBitsForEachWorker = 50'000'000;
constexpr std::uint64_t kMaxFillWorkers = 64;
constexpr std::uint64_t kMaxFillStepBytes = 8 * kMiB;
constexpr double kLongestDebtSeconds = 10;
constexpr unsigned kMaxFailuresOfQueued = 3;
constexpr std::size_t kMaxFailedObjects = 8;
// The rest of flash's write budget is kept for what viewers fetch.
constexpr double kLeastWriteBudget = 0.25;

// Seconds since a midnight, by the local clock.
double local_seconds() {
  const auto now = std::chrono::system_clock::now();
  const std::time_t whole = std::chrono::system_clock::to_time_t(now);
  std::tm local{};
  if (localtime_r(&whole, &local) == nullptr) local = {};
  return to_seconds(now.time_since_epoch()) + static_cast<double>(local.tm_gmtoff);
}

}  // namespace

Filler::Filler(Worker& worker, net::Loop& chores, std::string queue_path,
               std::function<std::uint64_t()> origin_bytes)
    : worker_(worker),
      chores_(chores),
      queue_(std::move(queue_path)),
      queued_(queue_.titles.size()),
      origin_bytes_(std::move(origin_bytes)) {}

bool Filler::is_open() const { return options().window.contains(local_seconds()); }

bool Filler::may_fetch() const {
  storage::FlashStore* flash = worker_.cache.flash.get();
  if (!is_open() || worker_.loop.shutting_down() || worker_.cache.ram.strained()) return false;
  if (flash == nullptr) return true;
  const storage::FlashStore::Usage usage = flash->usage();
  // A drive that is loading may have it already.
  return usage.loading_devices == 0 &&
         (usage.log.capacity == 0 || usage.write_budget_left > kLeastWriteBudget);
}

net::Task<std::string> Filler::save_queue() {
  queued_ = queue_.titles.size();
  const std::function<std::string()> save = [path = queue_.path(), text = queue_.text()] {
    return FillQueue::save(path, text);
  };
  const std::optional<std::string> error = co_await net::do_chore(worker_.loop, chores_, save);
  co_return error.value_or("the proxy is stopping");
}

net::Task<> Filler::enqueue(std::string url, unsigned views) {
  if (!options().window.is_set()) throw UsageError("queueing needs the settings fill.window and fill.rate");
  if (queue_.path().empty())
    throw UsageError("queueing needs a file that outlasts a restart: set fill.queue");
  const auto is_this = [&url](const FillQueue::Title& each) { return each.url == url; };
  const bool is_known = std::erase_if(queue_.titles, is_this) > 0;
  if (!is_known && queue_.titles.size() >= kMaxQueuedTitles)
    throw UsageError(concat("the queue is full, with ", kMaxQueuedTitles, " titles"));
  queue_.titles.push_back({url, views});
  taken_.erase(url);
  const std::string error = co_await save_queue();
  if (error.empty()) co_return;
  if (!is_known) std::erase_if(queue_.titles, is_this);
  queued_ = queue_.titles.size();
  throw UsageError(error);
}

// One that fails is tried again in the next window, since it may not have been released yet.
net::Task<> Filler::settle_queued(std::string url, Ending ending) {
  const auto title = std::ranges::find(queue_.titles, url, &FillQueue::Title::url);
  if (ending == Ending::stopped) taken_.erase(url);
  if (ending == Ending::stopped || title == queue_.titles.end()) co_return;
  const std::string shown = quote(url.substr(0, url.find_first_of("?;")));
  const bool stays = ending == Ending::failed && ++title->failures < kMaxFailuresOfQueued;
  if (ending == Ending::done) spdlog::info("filled {}", shown);
  if (ending == Ending::failed)
    spdlog::warn("could not fill all of {}, so it {}", shown,
                 stays ? "stays queued" : "is dropped from the queue");
  if (!stays) queue_.titles.erase(title);
  const std::string error = co_await save_queue();
  if (!error.empty()) spdlog::warn("{}", error);
}

// A rendition's playlist is counted with its master.
void Filler::count_starts() {
  for (const StartLog::Start& start : worker_.starts.take()) {
    const std::string manifest = worker_.locator.caption_of(start.key).manifest;
    const bool is_listed = !manifest.empty() && manifest != start.key;
    if (start.client_url && !is_listed) {
      if (urls_.size() >= fill::kMaxTitles) urls_.clear();
      std::string url = start.client_url->url_with_scheme();
      planner_.count_start(url, start.viewer, storage::seconds_now());
      if (url.size() <= fill::kMaxTitleUrlBytes) urls_[hash_text(start.key)] = std::move(url);
    } else if (const auto url = urls_.find(hash_text(is_listed ? manifest : start.key));
               !start.client_url && url != urls_.end()) {
      planner_.count_finish(url->second, start.layer);
    }
    has_new_starts_ = true;
  }
}

void Filler::open_or_plan() {
  const double now = local_seconds();
  const double opened = std::round(now - options().window.seconds_open(now));
  const bool is_new = std::exchange(opened_, opened) != opened;
  if (is_new) {
    agenda_.open_window();
    unfit_.clear();
    if (workers_ == 0) taken_.clear();
  } else if (!has_new_starts_ || workers_ > 0 || !agenda_.is_done() || net::now() < next_plan_) {
    return;
  }
  const Instant began = net::now();
  agenda_.renew(planner_.plan(storage::seconds_now()));
  has_new_starts_ = false;
  next_plan_ = began + (net::now() - began) * kRestPerPlan;
}

std::optional<Filler::Job> Filler::next_job() {
  if (!may_fetch()) return std::nullopt;
  for (const FillQueue::Title& title : queue_.titles) {
    if (taken_.insert(title.url).second) return Job{{title.url, static_cast<double>(title.views)}};
  }
  while (std::optional<Job> job = agenda_.front(worker_.cache.ram.least_worth())) {
    // Its earlier pass must end first.
    if (under_way_.contains(job->prospect.url)) break;
    agenda_.pop();
    if (unfit_.contains(job->prospect.url)) continue;
    under_way_.insert(job->prospect.url);
    return job;
  }
  return std::nullopt;
}

net::Task<> Filler::run() {
  for (bool is_running = true; is_running;) {
    count_starts();
    charge();
    if (is_open()) open_or_plan();
    const std::uint64_t most =
        std::clamp<std::uint64_t>(options().bits_per_second / kBitsForEachWorker, 1, kMaxFillWorkers);
    while (workers_ < most) {
      std::optional<Job> job = next_job();
      if (!job) break;
      net::spawn(work(std::move(*job)));
    }
    is_running = co_await worker_.loop.sleep(kFillTick);
  }
}

net::Task<> Filler::work(Job first) {
  const Permit permit(workers_);
  for (std::optional<Job> job = std::move(first); job; job = next_job()) {
    const Ending ending = co_await fill_title(*job);
    if (job->least_reads == 0) {
      co_await settle_queued(job->prospect.url, ending);
      continue;
    }
    under_way_.erase(job->prospect.url);
    if (ending == Ending::failed) unfit_.insert(job->prospect.url);
  }
}

// Sizes aren't known beforehand, so bytes are paid for after they have come. A peak of viewers' is no debt.
void Filler::charge() {
  const std::uint64_t bytes = origin_bytes_();
  const auto rate = static_cast<double>(std::max<std::uint64_t>(options().bits_per_second, 1)) / 8;
  const double seconds = static_cast<double>(bytes - std::exchange(charged_bytes_, bytes)) / rate;
  const double longest = std::max(kLongestDebtSeconds, kMaxFillStepBytes * 4 / rate);
  const Instant now = net::now();
  const double owed =
      std::min(longest, std::max(to_seconds(next_turn_ - now), -to_seconds(kFillTick)) + seconds);
  next_turn_ =
      is_open() ? now + std::chrono::ceil<Instant::duration>(std::chrono::duration<double>(owed)) : now;
}

net::Task<bool> Filler::await_turn() {
  for (bool is_running = true; is_running && may_fetch();) {
    charge();
    if (net::now() >= next_turn_) co_return true;
    is_running = co_await worker_.loop.sleep(
        std::min(kFillTick, std::chrono::ceil<Duration>(next_turn_ - net::now())));
  }
  co_return false;
}

net::Task<Filler::Ending> Filler::fill_title(const Job& job) {
  const auto client_url = ClientUrl::parse(job.prospect.url);
  if (!client_url) co_return Ending::failed;
  const bool has_turn = co_await await_turn();
  if (!has_turn) co_return Ending::stopped;
  const std::array<http::Field, 1> purpose{{{"Sec-Purpose", "prefetch"}}};
  TitleWalk walk(worker_, *client_url, http::Fields(purpose), TitleWalk::Aim::fill);
  co_await walk.run();
  if (walk.is_live) co_return Ending::failed;
  Sizes sizes;
  for (std::size_t i = walk.manifests; i < walk.targets().size() && walk.failed < kMaxFailedObjects; ++i) {
    co_await worker_.loop.yield();
    const Ending ending = co_await fill_object(job, walk, walk.targets()[i], sizes);
    if (ending == Ending::stopped) co_return ending;
  }
  co_return walk.failed > 0 ? Ending::failed : Ending::done;
}

std::uint64_t Filler::wanted_of(const Job& job, const Location& location, std::uint64_t bytes,
                                std::size_t renditions) {
  const media::Place& place = location.place;
  Cache& cache = worker_.cache;
  const auto reads_at = [&](std::int64_t position) {
    media::Place there = place;
    there.position = position;
    return job.prospect.reads_of(there, static_cast<double>(bytes), renditions,
                                 cache.ram.habits(place.shape));
  };
  if (location.mirror > 0 || reads_at(place.position) < job.least_reads) return 0;
  if (place.shape != media::Shape::file || place.last < 0) return http::kOpenEnd;
  const auto slots = std::views::iota(std::int64_t{0}, place.last + 1);
  const auto end = std::ranges::partition_point(
      slots, [&](std::int64_t index) { return reads_at(index) >= job.least_reads; });
  return static_cast<std::uint64_t>(end - slots.begin()) * cache.slot_size;
}

// Without an audience, a rendition is the first thing that a full cache gives up.
void Filler::announce(const Job& job, const std::string& key, std::size_t renditions) {
  const ObjectRef object = worker_.cache.index.find_any(key);
  if (!object) return;
  const LocationPtr location = object->location();
  media::Place start = location->place;
  start.position = std::max<std::int64_t>(start.first, 0);
  const std::uint64_t bytes =
      location->role == Location::Role::segment ? std::min(object->extent().end(), kGiB) : 0;
  const double views = job.prospect.reads_of(start, static_cast<double>(bytes), renditions,
                                             worker_.cache.ram.habits(start.shape));
  worker_.cache.ram.announce(location->place, static_cast<std::uint32_t>(bytes), views / kDaySeconds,
                             fill::kAwaitedSeconds);
}

// What is left to fetch of an object, from `begin` on. It may be empty.
net::Task<Filler::Missing> Filler::missing_of(const Job& job, const Subject& subject, std::uint64_t begin,
                                              std::size_t renditions, Sizes& sizes) {
  Index::Found found = worker_.cache.index.find(subject.key, {});
  if (!found.object && worker_.cache.flash)
    found = co_await restore_object(worker_, *subject.site, subject.key, {}, std::nullopt);
  const Location location = worker_.locator.explain(subject.key, found.object.get());
  const bool is_segment = location.role == Location::Role::segment;
  const std::uint64_t length = found.object ? found.object->extent().end() : http::kOpenEnd;
  if (is_segment && found.object) sizes[location.place.rendition] = length;
  const std::uint64_t bytes = is_segment ? sizes[location.place.rendition] : 0;
  const std::uint64_t end =
      std::min(length, wanted_of(job, location, bytes, location.is_listed() ? renditions : 1));
  if (found.object && begin < end && found.metadata->freshness.satisfies({}, net::now()))
    begin = Reader({worker_.loop, {}, /*may_fetch=*/false}, *found.object, {begin, end}).cached_until();
  co_return Missing{{begin, std::max(begin, end)},
                    is_segment || location.role == Location::Role::init,
                    location.place.rendition};
}

// A file is fetched in steps, so that the rate holds and the window's end stops it.
net::Task<Filler::Ending> Filler::fill_object(const Job& job, TitleWalk& walk, std::string target,
                                              Sizes& sizes) {
  // Held for the sake of the site.
  const GenerationPtr generation = worker_.generation;
  const std::vector<Subject> subjects = subjects_of(*generation, walk.start().with_target(target));
  const std::uint64_t slot_size = worker_.cache.slot_size;
  const std::uint64_t step = std::max(
      slot_size, std::min(options().bits_per_second / 8 / 4, kMaxFillStepBytes) / slot_size * slot_size);
  for (std::uint64_t done = 0; !subjects.empty();) {
    Missing missing = co_await missing_of(job, subjects.front(), done, walk.renditions, sizes);
    if (missing.range.size() == 0) break;
    const bool has_turn = co_await await_turn();
    if (!has_turn) co_return Ending::stopped;
    done = missing.range.end = std::min(missing.range.end, missing.range.begin + step);
    const std::optional<http::ByteRange> range =
        missing.is_whole ? std::nullopt : std::optional(missing.range);
    const std::optional<std::uint64_t> bytes = co_await walk.bring(target, range);
    if (!bytes) co_return Ending::failed;
    sizes[missing.rendition] = *bytes;
    announce(job, subjects.front().key, walk.renditions);
    if (missing.is_whole || *bytes != missing.range.size()) break;
  }
  co_return Ending::done;
}

}  // namespace ringcast
