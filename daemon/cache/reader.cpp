#include "daemon/cache/reader.h"

#include "core/peer/sightings.h"
#include "daemon/cache/cache.h"

namespace ringcast {
namespace {

// Below this, the two extra system calls of a splice cost more than the copy.
constexpr std::size_t kSmallestSplice = 32 * kKiB;
// Another viewer's fill may fail for that viewer's own reasons, so a reader gets one more try.
constexpr unsigned kMaxFailures = 2;
// In slots: the longest fill from flash, and how far one from the origin looks for what flash has.
constexpr std::uint64_t kMaxFlashRun = 256;
constexpr std::uint64_t kMaxFlashSearch = 2048;

}  // namespace

Reader::Reader(Client client, Object& object, http::ByteRange range)
    : client_(std::move(client)),
      object_(object),
      cache_(object.cache()),
      grid_(client_.grid.value_or(Grid(cache_.slot_size))),
      joinable_(object.joinable()),
      range_(range),
      access_{0, client_.viewer, {}, range, client_.is_session},
      may_fetch_(client_.may_fetch),
      cursor_(grid_.index_of(range.begin), grid_.end_index(range.end),
              joinable_ ? cache_.window_slots + 1 : UINT64_MAX) {}

Reader::~Reader() {
  if (reserved_bytes_ > 0) cache_.release_from_slow_reader(reserved_bytes_);
  if (fills_.empty()) return;
  const LockedBody body = object_.body();
  for (const auto& [fill, seat] : fills_) fill->leave(seat);
}

std::uint64_t Reader::window_end() const {
  return std::min(cursor_.end(), cursor_.index() + cache_.window_slots + 1);
}

bool Reader::has_bytes() const {
  return current_.slot && range_.begin < grid_.start_of(cursor_.index()) + current_.slot->size();
}

bool Reader::has_given_up() const { return failures_ >= kMaxFailures; }

// The first slot from `from` to `limit` that is neither complete in RAM nor complete and pinned.
std::uint64_t Reader::first_gap(const Body& body, std::uint64_t from, std::uint64_t limit) const {
  const std::uint64_t all = grid_.end_index(object_.extent().end());
  if (body.fills.empty() && body.has_all(all)) return limit;
  std::uint64_t index = from;
  for (auto place = body.slots.lower_bound(index); index < std::min(limit, all); ++index) {
    const storage::Slot* slot = cursor_.pinned(index);
    if (slot == nullptr && index == cursor_.index()) slot = current_.slot.get();
    if (place != body.slots.end() && place->first == index) slot = (place++)->second.get();
    if (slot == nullptr || !slot->complete()) return index;
  }
  return limit;
}

Reader::State Reader::wait() {
  cursor_.await(client_.loop);
  for (const auto& [fill, seat] : fills_) fill->await(seat, client_.loop);
  return State::waiting;
}

bool Reader::is_attached(const Fill& fill) const {
  return std::ranges::any_of(fills_, [&fill](const Subscription& each) { return each.fill.get() == &fill; });
}

void Reader::attach(Fill& fill) {
  if (!is_attached(fill)) fills_.push_back({fill.shared_from_this(), fill.join(cursor_)});
}

// Dropping a fill under the lock is safe: its ObjectRef is not the last, since the caller has one.
void Reader::update_fills() {
  cursor_.stop_waiting();
  std::erase_if(fills_, [this](const Subscription& subscription) {
    Fill& fill = *subscription.fill;
    has_used_origin_ = has_used_origin_ || fill.uses_origin();
    const FillEnd ending = fill.ending().value_or(FillEnd{});
    const bool is_own = fill.purpose().request == client_.purpose.request;
    // What another request might have had only from flash, this one can still fetch.
    const bool is_harmless = ending.kind == FillEnd::Kind::lost && joinable_ && !is_own;
    if (ending.kind != FillEnd::Kind::done && !is_harmless) {
      failure_ = ending;
      failures_ += is_own || ending.kind == FillEnd::Kind::changed ? kMaxFailures : 1;
    }
    const bool is_past = fill.ending() || fill.end_index() <= cursor_.index();
    if (is_past) fill.leave(subscription.seat);
    return is_past;
  });
  for (auto& [fill, seat] : fills_) fill->follow(seat);
}

Fill* Reader::fill_for(const Body& body, std::uint64_t gap) const {
  for (Fill* fill : body.fills) {
    if (fill->will_write(gap, /*however_far=*/!joinable_ || is_attached(*fill))) return fill;
  }
  return nullptr;
}

// The first slot from `from` of which it isn't true that flash `holds` it.
std::uint64_t Reader::end_of_flash_run(std::uint64_t from, std::uint64_t limit, bool holds) const {
  if (!cache_.flash || !object_.length()) return holds ? from : limit;
  limit = std::min(limit, grid_.end_index(object_.extent().end()));
  return cache_.flash->end_of_run(object_.name_of(from), limit, holds);
}

std::uint64_t Reader::first_uncached(const Body& body, std::uint64_t from) const {
  const std::uint64_t end = cursor_.end();
  for (std::uint64_t gap = first_gap(body, from, end); gap < end;) {
    const std::uint64_t held_until = end_of_flash_run(gap, end, /*holds=*/true);
    if (held_until == gap) return gap;
    gap = first_gap(body, held_until, end);
  }
  return end;
}

std::uint64_t Reader::cached_until() const {
  const std::uint64_t index = first_uncached(*object_.body(), cursor_.index());
  return std::clamp(grid_.start_of(index), range_.begin, range_.end);
}

// The fill stops before the next slot that is present, or that another fill is about to write. For an object
// that can't be joined it instead takes every gap, at once.
void Reader::begin_fill(Body& body, std::uint64_t gap, std::uint64_t end, Fill::Plan plan) {
  for (const Fill* fill : body.fills) {
    if (fill->next_index() > gap) end = std::min(end, fill->next_index());
  }
  const auto next_present = body.slots.upper_bound(gap);
  if (next_present != body.slots.end()) end = std::min(end, next_present->first);
  if (plan == Fill::Plan::origin) {
    const std::uint64_t searched = std::min(end, gap + kMaxFlashSearch);
    const std::uint64_t next_held = end_of_flash_run(gap, searched, /*holds=*/false);
    if (next_held < searched) end = std::max(gap + 1, next_held);
  }
  if (!joinable_) end = cursor_.end();
  const http::ByteRange range{grid_.start_of(gap), std::min(grid_.start_of(end), object_.extent().end())};
  Fill::Terms terms{grid_, range, client_.purpose, plan,
                    joinable_ ? Fill::Reach::one_gap : Fill::Reach::every_gap};
  if (client_.may_expire && plan == Fill::Plan::origin && first_uncached(body, end) < cursor_.end())
    terms.onward_end = std::min(grid_.start_of(cursor_.end()), object_.extent().end());
  const auto fill =
      std::make_shared<Fill>(client_.loop, ObjectRef(object_.shared_from_this()), std::move(terms));
  if (!joinable_) fill->write_unasked(range.end);
  new_fills_.emplace_back(body, fill);
  attach(*fill);
}

// Attaches to the fills that will write the gaps before `limit`. It begins one for each near gap that flash
// has, and one for the first gap that needs the origin.
Reader::Coverage Reader::cover(Body& body, std::uint64_t limit) {
  Coverage coverage = Coverage::in_ram;
  const bool may_use_origin = joinable_ && may_fetch_;
  const std::uint64_t end = cursor_.end();
  for (std::uint64_t gap = first_gap(body, cursor_.index(), limit); gap < limit;) {
    if (Fill* fill = fill_for(body, gap)) {
      attach(*fill);
      coverage = std::max(coverage, fill->uses_origin() ? Coverage::arriving : Coverage::on_flash);
      gap = first_gap(body, fill->end_index(), limit);
      continue;
    }
    if (has_given_up() || (!joinable_ && first_uncached(body, gap) < end)) return Coverage::unavailable;
    const std::uint64_t held_until = end_of_flash_run(gap, std::min(end, gap + kMaxFlashRun), /*holds=*/true);
    if (held_until == gap) {
      if (!may_use_origin) return Coverage::unavailable;
      begin_fill(body, gap, end, Fill::Plan::origin);
      return Coverage::gaps;
    }
    coverage = std::max(coverage, Coverage::on_flash);
    if (joinable_ && gap >= window_end()) {
      gap = first_gap(body, held_until, limit);
    } else {
      begin_fill(body, gap, held_until, may_use_origin ? Fill::Plan::flash_first : Fill::Plan::only_flash);
    }
  }
  return coverage;
}

Reader::Coverage Reader::open(bool however_far) {
  const LockedBody body = object_.body();
  current_ = cursor_.take(*body, {});
  starts_in_ram_ = has_bytes();
  if (!joinable_) cursor_.pin_present(*body);
  checked_until_ = however_far || !joinable_ || !may_fetch_ || body->latest_fill_was_refused ? cursor_.end()
                                                                                             : window_end();
  const Coverage coverage = cover(*body, checked_until_);
  may_fetch_ = !client_.purpose.is_for_sibling;
  window_in_ram_ = coverage == Coverage::in_ram;
  const bool has_far_gap =
      coverage <= Coverage::on_flash && first_uncached(*body, checked_until_) < cursor_.end();
  return has_far_gap ? Coverage::gaps : coverage;
}

Reader::State Reader::check_fills(bool whole_slot) {
  const LockedBody body = object_.body();
  update_fills();
  if (failures_ > 0 && cover(*body, checked_until_) == Coverage::unavailable) return State::failed;
  const auto is_awaited = [&](const Subscription& each) {
    return each.fill->is_asking() ||
           (whole_slot && each.fill->will_write(cursor_.index(), /*however_far=*/true));
  };
  return std::ranges::any_of(fills_, is_awaited) ? wait() : State::ready;
}

Reader::State Reader::poll() {
  if (range_.begin >= range_.end) return State::done;
  if (has_bytes()) return State::ready;

  Pin finished;  // Released after the lock.
  const LockedBody body = object_.body();
  range_.end = std::min(range_.end, object_.extent().end());
  if (range_.begin >= range_.end) return State::done;
  if (const std::uint64_t index = grid_.index_of(range_.begin); index != cursor_.index()) {
    cursor_.move_to(index);
    finished = std::move(current_);
    if (!has_given_up()) failures_ = 0;
  }
  update_fills();
  // A slot that its fill left incomplete is of no more use once its bytes are sent, and RAM may have a new
  // one.
  for (int tries = 0; tries < 2 && !has_bytes(); ++tries) current_ = cursor_.take(*body, std::move(current_));
  window_in_ram_ = cover(*body, window_end()) == Coverage::in_ram;
  if (has_bytes()) return State::ready;
  if (fill_for(*body, cursor_.index()) != nullptr) return wait();
  if (failures_ == 0) failure_ = {FillEnd::Kind::no_room, net::Error::exhausted};
  return State::failed;
}

void Reader::count_access(storage::Slot& slot) {
  const bool is_first_reader = !client_.purpose.is_for_sibling && slot.mark_read();
  source_ = current_.was_in_ram ? Source::ram : Source::fill;
  if (slot.purpose().is_read_ahead && is_first_reader) source_ = Source::read_ahead;
  if (slot.purpose().request == client_.purpose.request) source_ = Source::origin;
  if (slot.purpose().is_from_flash && source_ != Source::ram) source_ = Source::flash;
  popular_ = source_ == Source::ram && slot.count_hit();

  access_.begins_request = std::exchange(last_counted_, cursor_.index()) == http::kOpenEnd;
  access_.time = to_seconds(net::now().time_since_epoch());
  access_.place = grid_.place_of(client_.location->place, cursor_.index());
  access_.is_head = client_.location->is_head(access_.request);
  access_.slot_key = object_.slot_key(cursor_.index());
  access_.half_read_bytes = object_.half_read_bytes(cursor_.index(), access_.request.end);
  if (client_.is_viewer) cache_.ram.record_access(access_, source_ == Source::origin ? nullptr : &slot);
  if (slot.is_from_sibling() && (source_ == Source::origin || source_ == Source::read_ahead))
    source_ = Source::sibling;
  if (client_.sightings != nullptr && !grid_.is_piece())
    peer::append_sighting(*client_.sightings, {access_, grid_.start_of(cursor_.index()),
                                               object_.length().value_or(0), object_.key()});
}

Reader::Bytes Reader::peek(std::span<std::string_view> pieces, bool may_splice) {
  storage::Slot& slot = *current_.slot;
  if (last_counted_ != cursor_.index()) count_access(slot);
  const std::uint64_t start = grid_.start_of(cursor_.index());
  const bool zero_copy = may_splice && popular_ && slot.complete() &&
                         std::min(range_.end, start + slot.size()) - range_.begin >= kSmallestSplice;
  if (zero_copy) slot.mark_spliced();
  const bool is_bulk = source_ == Source::flash &&
                       std::min(range_.end, start + slot.size()) - range_.begin > net::kSmallestBulkBytes;
  Bytes bytes{.pieces = slot.view(range_.begin - start, range_.end - start, pieces),
              .source = source_,
              .zero_copy = zero_copy,
              .more = window_in_ram_ && range_.end > start + slot.size(),
              .is_bulk = is_bulk};
  if (zero_copy && bytes.more) add_next_slot(bytes, pieces);
  return bytes;
}

// A short range that straddles two slots then takes one splice. No fill knows of this reader, so it may move
// on without the lock.
void Reader::add_next_slot(Bytes& bytes, std::span<std::string_view> room) {
  const std::size_t used = bytes.pieces.size();
  if (cursor_.index() + 2 != cursor_.end() || range_.size() > cache_.slot_size || used == room.size() ||
      !fills_.empty())
    return;
  storage::SlotPtr next = object_.slot(cursor_.index() + 1);
  if (!next || !next->was_spliced()) return;
  const std::size_t added =
      next->view(0, range_.end - grid_.start_of(cursor_.index() + 1), room.subspan(used)).size();
  bytes.pieces = room.first(used + added);
  bytes.more = used + added == room.size();
  next_ = std::move(next);
}

void Reader::consume(std::size_t bytes) {
  range_.begin += bytes;
  storage::SlotPtr next = std::move(next_);
  if (!next || range_.begin <= grid_.start_of(cursor_.index() + 1)) return;
  current_ = {.slot = std::move(next), .was_in_ram = true};
  cursor_.move_to(cursor_.index() + 1);
  count_access(*current_.slot);
}

void Reader::park() {
  // A reader that can't fetch again reserves once, for all that it has left.
  if (!joinable_ && (reserved_bytes_ > 0 || !object_.length())) return;
  const std::uint64_t bytes = std::min(grid_.start_of(cursor_.end_of_reach()), object_.extent().end()) -
                              grid_.start_of(cursor_.index());
  const bool may_pin = cache_.reserve_for_slow_reader(bytes, joinable_);
  reserved_bytes_ = may_pin ? bytes : 0;
  if (may_pin && cursor_.index() + 1 == cursor_.end()) return;

  Cursor::Pins dropped;  // Released after the lock.
  if (!may_pin) current_ = {};
  const LockedBody body = object_.body();
  if (may_pin) {
    cursor_.resume_pinning();
    cursor_.pin_present(*body);
  } else {
    cursor_.stop_waiting();
    dropped = cursor_.let_go();
  }
}

void Reader::unpark() {
  if (!joinable_) return;
  if (reserved_bytes_ > 0) return cache_.release_from_slow_reader(std::exchange(reserved_bytes_, 0));
  const LockedBody body = object_.body();
  cursor_.resume_pinning();
}

}  // namespace ringcast
