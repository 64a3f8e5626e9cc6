#include "daemon/cache/fill_writer.h"

#include "core/base/hash.h"
#include "core/http/key.h"
#include "daemon/cache/cache.h"

namespace ringcast {
namespace {

using namespace std::chrono_literals;
using Need = storage::RamStore::Need;

constexpr Duration kRoomRetry = 10ms;
constexpr Duration kRoomTimeout = 30s;
// A segment may yet end, though its viewer has left or has still to come.
constexpr Duration kLeastTrial = 500ms;

}  // namespace

FillWriter::FillWriter(Body& body, std::shared_ptr<Fill> fill) : fill_(std::move(fill)) {
  body.fills.push_back(fill_.get());
}

bool FillWriter::is_wanted() const {
  const LockedBody body = object().body();
  return fill_->has_readers();
}

bool FillWriter::should_continue() {
  const Extent& extent = object().extent();
  if (extent.length()) return true;
  const Instant now = net::now();
  if (!extent.is_endless() && extent.is_overdue(now)) {
    Cache& cache = object().cache();
    cache.index.remember(object().key(), Hint::endless, now);
    give_up();
    cache.fates.note(hash_text(object().key()), Fate::unstored, now, http::Unstored::endless);
  }
  return extent.takes_viewers(now) || now - extent.begun() < kLeastTrial || is_wanted();
}

void FillWriter::give_up() {
  object().extent().give_up();
  object().cache().index.retire(object());
  object().drop_slots();
}

void FillWriter::write_unasked(std::uint64_t end) {
  const LockedBody body = object().body();
  fill_->write_unasked(end);
}

void FillWriter::end_before(std::uint64_t index) {
  const LockedBody body = object().body();
  fill_->end_before(index);
}

bool FillWriter::admit() {
  const storage::SlotPtr slot = allocate(Need::optional, fill_->purpose());
  if (slot) fill_->begin_slot(*object().body(), slot);
  return slot != nullptr;
}

storage::SlotPtr FillWriter::allocate(Need need, const storage::Purpose& purpose) const {
  const std::uint64_t begin = remaining().begin;
  const std::uint64_t end = std::min(grid().start_of(grid().index_of(begin) + 1), object().extent().end());
  return object().cache().ram.allocate(end - begin, need, purpose);
}

net::Task<storage::SlotPtr> FillWriter::await_slot(storage::Purpose purpose) {
  for (Instant give_up_at = net::kNever;;) {
    const Fill::Step step = fill_->next_step(*object().body());
    if (step == Fill::Step::stop) co_return nullptr;
    if (step == Fill::Step::write) {
      if (storage::SlotPtr slot = allocate(Need::required, purpose)) co_return slot;
    }

    // Memory comes back as other fills commit and readers move on, which nothing announces.
    const bool lacks_room = step == Fill::Step::write;
    give_up_at = lacks_room ? std::min(give_up_at, net::now() + kRoomTimeout) : net::kNever;
    const net::Error error =
        co_await fill_->demand_grew().wait(lacks_room ? net::now() + kRoomRetry : net::kNever);
    if (error == net::Error::cancelled || (lacks_room && (net::now() > give_up_at || !is_wanted()))) {
      stop_reason_ = {FillEnd::Kind::no_room, net::Error::exhausted};
      co_return nullptr;
    }
  }
}

net::Task<std::span<char>> FillWriter::room() {
  while (!fill_->slot()) {
    const storage::SlotPtr slot = co_await await_slot(fill_->purpose());
    if (!slot) co_return std::span<char>();
    fill_->begin_slot(*object().body(), slot);
  }
  co_return fill_->slot()->room();
}

net::Task<storage::SlotPtr> FillWriter::blank_slot() {
  storage::Purpose purpose = fill_->purpose();
  purpose.watcher = nullptr;
  purpose.is_from_flash = true;
  return await_slot(std::move(purpose));
}

void FillWriter::adopt(const storage::SlotPtr& slot) {
  slot->commit();
  const bool is_adopted = fill_->adopt(*object().body(), slot);
  if (is_adopted) keep(slot);
}

void FillWriter::mark_source(storage::Slot& slot) const {
  if (from_ != From::origin) slot.mark_from_sibling(/*is_replica=*/from_ == From::owner);
}

void FillWriter::wrote(std::size_t bytes) {
  const storage::SlotPtr slot = fill_->slot();
  mark_source(*slot);
  {
    const LockedBody body = object().body();
    if (!fill_->publish(bytes)) return;
  }
  keep(slot);
}

void FillWriter::keep(const storage::SlotPtr& slot) {
  Cache& cache = object().cache();
  if (object().extent().is_endless() || (!object().length() && remaining().begin > cache.whole_object_limit))
    return give_up();
  const std::uint64_t index = fill_->next_index() - 1;
  const storage::Purpose& purpose = fill_->purpose();
  const std::uint64_t start = grid().start_of(index);
  const bool is_half_asked =
      !grid().is_piece() && start < purpose.asked_end && purpose.asked_end < start + slot->size();
  const policy::Offer offer{object().slot_key(index),
                            grid().place_of(object().location()->place, index),
                            static_cast<std::uint32_t>(slot->size()),
                            purpose.request,
                            http::target_of_key(object().key()),
                            purpose.is_read_ahead,
                            (purpose.is_read_ahead || is_half_asked) && !slot->was_read()};
  if (purpose.is_for_sibling || !cache.ram.keep({slot, object().shared_from_this(), index}, offer)) {
    object().on_evicted(index, *slot);
    object().note(Fate::declined);
  }
}

void FillWriter::end_object() {
  // The last slot was taken at full size, before the length was known. A copy of the right size replaces it.
  // An empty slot is kept only for an empty object, which it holds in the cache.
  const storage::SlotPtr written = fill_->slot();
  storage::SlotPtr last = written && (written->size() > 0 || remaining().begin == 0) ? written : nullptr;
  if (last && last->size() < last->capacity()) {
    if (auto exact = object().cache().ram.allocate(last->size(), Need::required, fill_->purpose())) {
      last->append_to(*exact);
      mark_source(*exact);
      if (last->was_read()) exact->mark_read();
      last = std::move(exact);
    }
  }
  fill_->end_object(*object().body(), last);
  if (last) keep(last);
  object().record_change();
}

void FillWriter::close(FillEnd end) {
  if (!fill_) return;
  Cache& cache = object().cache();
  if (end.kind == FillEnd::Kind::changed) cache.distrust_copies(object().key());
  // Nothing can complete an object whose length was never learned.
  if (end.kind == FillEnd::Kind::changed || !object().length()) cache.index.retire(object());
  const storage::SlotPtr incomplete = fill_->end(*object().body(), end);
  fill_.reset();
}

}  // namespace ringcast
