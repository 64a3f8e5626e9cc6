#include "storage/volume/writer.h"

#include <future>

#include "storage/volume/named_thread.h"

namespace ringcast::storage {
namespace {

using namespace std::chrono_literals;

// A write waits this long for more to pack with it, unless it is this large.
constexpr Duration kLinger = 200ms;
constexpr std::uint64_t kWorthwhileWriteBytes = 512 * kKiB;
constexpr std::size_t kWritesAtOnce = 4;
constexpr std::size_t kSummariesPerSave = 64;
constexpr double kLastWritesSeconds = 10;
// Small slots that are carried forward are read this much at a time.
constexpr std::uint64_t kCarryWindowBytes = 256 * kKiB;

std::uint64_t bytes_from_ram(const flash::Batch& batch) {
  std::uint64_t bytes = 0;
  for (const flash::Batch::Item& item : batch.items) bytes += item.carried_from ? 0 : item.slot.bytes;
  return bytes;
}

}  // namespace

void Writer::start(const DeviceHeader& header, flash::Layout layout, std::function<void()> on_end) {
  header_ = header;
  layout_ = layout;
  stamped_ = header.latest_purge;
  thread_ = named_thread("flash-writer", [this, on_end = std::move(on_end)] {
    work();
    on_end();
  });
}

void Writer::wake() {
  const std::lock_guard lock(mutex_);
  if (!std::exchange(has_news_, true)) woken_.notify_one();
}

void Writer::await_news(Duration limit) {
  std::unique_lock lock(mutex_);
  woken_.wait_for(lock, limit, [this] { return has_news_; });
  has_news_ = false;
}

void Writer::stop() {
  is_stopping_ = true;
  wake();
}

void Writer::stamp(std::uint64_t purge) {
  to_stamp_ = std::max(to_stamp_.load(), purge);
  wake();
}

void Writer::work() {
  const std::uint64_t worthwhile = std::min(kWorthwhileWriteBytes, ram_.capacity() / 128);
  drive_.on_backlog(worthwhile, [this] { wake(); });
  double due = 0;
  for (double deadline = 0; drive_.is_serving() && (deadline == 0 || seconds_now() < deadline);) {
    if (is_stopping_ && deadline == 0) deadline = seconds_now() + kLastWritesSeconds;
    finish_writes();
    begin_stamp();
    const bool is_due = seconds_now() >= due || deadline > 0;
    if (is_due) due = seconds_now() + to_seconds(kLinger);
    const bool is_paused = index_.is_behind();
    while (!is_paused && writes_ < kWritesAtOnce &&
           (is_due || drive_.unwritten_bytes() >= bytes_in_writes_ + worthwhile) && begin_write()) {
    }
    if (!is_paused) save_log(kSummariesPerSave);
    if (deadline > 0 && !is_paused && writes_ == 0 && !is_stamping_) break;
    await_news(std::chrono::ceil<Duration>(std::chrono::duration<double>(due - seconds_now())));
  }
  drive_.on_backlog(0, nullptr);
  save_log(SIZE_MAX);
  if (writes_ == 0) await([this](Device::Done done) { io_.sync(std::move(done)); });
  if (!is_stopping_) drive_.close(release_);
}

void Writer::save_log(std::size_t limit) {
  for (bool has_more = true; has_more && (limit == SIZE_MAX || !index_.is_behind());) {
    auto [summaries, spent_bytes] = drive_.take_changes(limit, seconds_now());
    has_more = summaries.size() == limit;
    index_.save(std::move(summaries), spent_bytes);
  }
}

bool Writer::await(const std::function<void(Device::Done)>& begin) {
  if (!drive_.is_serving()) return false;
  const auto promise = std::make_shared<std::promise<int>>();
  std::future<int> result = promise->get_future();
  begin([promise](int error) { promise->set_value(error); });
  while (result.wait_for(kLinger) != std::future_status::ready) {
    if (!drive_.is_serving()) return false;
  }
  return result.get() == 0;
}

// One at a time, so that an older one never lands last. One that fails is tried again.
void Writer::begin_stamp() {
  DeviceHeader header = header_;
  header.latest_purge = to_stamp_;
  if (header.latest_purge <= stamped_ || is_stamping_.exchange(true)) return;
  const auto page = std::make_shared<Pages>(encode_header(header));
  const auto end = [this, purge = header.latest_purge](int error) {
    if (error == 0) stamped_ = purge;
    is_stamping_ = false;
    on_stamped_();
    wake();
  };
  io_.write(0, {page->span()}, [this, page, end](int error) { error == 0 ? io_.sync(end) : end(error); });
}

// The items of such a batch are from one region, in their order there.
bool Writer::read_carried(const flash::Batch& batch, const flash::Batch::Item& item, Window& window,
                          Draft& draft) {
  const auto end_of = [](const flash::Address& at) { return at.offset + at.bytes + flash::kTrailerBytes; };
  const flash::Address from = item.carried_from.value_or(flash::Address{});
  if (!window.pages || end_of(from) > window.start + window.pages->span().size()) {
    const std::uint64_t start = flash::page_floor(from.offset);
    const std::uint64_t last = end_of(batch.items.back().carried_from.value_or(from));
    const auto pages =
        std::make_shared<Pages>(std::max(end_of(from), std::min(last, start + kCarryWindowBytes)) - start);
    const auto read = [&](Device::Done done) {
      io_.read(start, {pages->span()}, [pages, done = std::move(done)](int error) { done(error); });
    };
    if (!await(read)) return false;
    window = {pages, start};
  }
  const std::string_view stored =
      window.pages->text().substr(from.offset - window.start, from.bytes + flash::kTrailerBytes);
  if (!is_sound(stored, item.slot.key)) return false;
  draft.append(stored);
  return true;
}

bool Writer::begin_write() {
  const auto write = std::make_shared<Write>();
  flash::Batch& batch = write->batch;
  batch = drive_.next_batch(seconds_now(), std::bind_front(&RamStore::forecast, &ram_), release_);
  if (batch.items.empty()) return false;
  std::vector<Kept> slots;
  slots.reserve(batch.items.size());
  for (const flash::Batch::Item& item : batch.items)
    slots.push_back(item.carried_from ? Kept{} : ram_.find(item.ticket));
  const auto draft = std::make_shared<Draft>(batch, std::move(slots));
  Window window;
  for (std::size_t i = 0; i < batch.items.size(); ++i) {
    flash::Batch::Item& item = batch.items[i];
    draft->pad_to(item.slot.offset);
    item.is_lost = !(item.carried_from ? read_carried(batch, item, window, *draft) : draft->append_slot(i));
  }
  write->owners = draft->take_owners();
  ++writes_;
  bytes_in_writes_ += bytes_from_ram(batch);
  io_.write(layout_.start_of(batch.region) + batch.begin, draft->finish(batch.end),
            [this, write, draft](int error) {
              const std::lock_guard lock(mutex_);
              write->error = error;
              ended_.push_back(write);
              has_news_ = true;
              woken_.notify_one();
            });
  return true;
}

void Writer::finish_writes() {
  std::vector<std::shared_ptr<Write>> ended;
  {
    const std::lock_guard lock(mutex_);
    ended.swap(ended_);
  }
  for (const auto& write : ended) {
    --writes_;
    bytes_in_writes_ -= bytes_from_ram(write->batch);
    // An object is found on flash only from when its record is queued, so RAM gives up its slots after that.
    std::vector<flash::Ticket> written;
    drive_.finish(write->batch, write->error == 0,
                  [&written](flash::Ticket ticket) { written.push_back(ticket); });
    if (write->error == 0 && !write->owners.empty()) index_.record(std::move(write->owners));
    std::ranges::for_each(written, release_);
  }
}

}  // namespace ringcast::storage
