#include "daemon/broadcast/broadcast.h"

namespace ringcast {
namespace {

using namespace std::chrono_literals;

// A point that is older is not near the live edge. A viewer who has found none in as long starts at any
// packet, and sooner if the stream has never had one.
constexpr Duration kLongestBetweenPoints = 10s;
constexpr Duration kFirstPointWait = 5s;
// For those who waited for the origin's answer to take their seats.
constexpr Duration kSeatingTime = 1s;

}  // namespace

Broadcast::Broadcast(Facts facts, media::StreamFormat format, storage::RamStore& ram)
    : facts_(std::move(facts)), ram_(ram), points_(format) {}

// A viewer who joined in the older half of a full window might fall out of it at once.
std::optional<media::JoinPoint> Broadcast::point_for(Instant came, Instant now) const {
  if (point_ && point_->offset >= begin_ && end_ - point_->offset <= max_bytes_ / 2 &&
      now - point_found_ < kLongestBetweenPoints)
    return point_;
  const bool has_waited = point_ ? now - came >= kLongestBetweenPoints : now - begun_ >= kFirstPointWait;
  return has_waited && last_resort_.offset >= begin_ ? std::optional(last_resort_) : std::nullopt;
}

std::optional<std::uint64_t> Broadcast::first_watched() const {
  const auto first = viewers_by_piece_.lower_bound(begin_ / kPieceBytes);
  return first == viewers_by_piece_.end() ? std::nullopt : std::optional(first->first * kPieceBytes);
}

void Broadcast::count_in(std::uint64_t offset, std::size_t viewers) {
  viewers_by_piece_[offset / kPieceBytes] += viewers;
}

void Broadcast::count_out(std::uint64_t offset) {
  const auto piece = viewers_by_piece_.find(offset / kPieceBytes);
  if (--piece->second == 0) viewers_by_piece_.erase(piece);
}

// A latecomer whose point has come is counted at that point already.
void Broadcast::find_place(Viewer& viewer) {
  if (viewer.place) return;
  viewer.place = viewer.latecomers->point;
  if (!viewer.place) {
    viewer.place = point_for(viewer.came, net::now());
    if (!viewer.place) return;
    --viewer.latecomers->count;
    count_in(viewer.place->offset);
  }
  viewer.latecomers.reset();
}

bool Broadcast::join(Viewer& viewer) {
  const std::lock_guard lock(mutex_);
  if (ending_) return false;
  has_had_viewers_ = true;
  viewer.latecomers = latecomers_;
  ++latecomers_->count;
  find_place(viewer);
  return true;
}

Broadcast::Next Broadcast::next(Viewer& viewer, std::size_t sent) {
  const std::lock_guard lock(mutex_);
  find_place(viewer);
  std::optional<media::JoinPoint>& place = viewer.place;
  if (place && sent > 0) {
    count_in(place->offset + sent);
    count_out(std::exchange(place->offset, place->offset + sent));
  }
  if (place && place->offset < begin_) return {State::fell_behind};
  if (place && place->offset < end_) {
    const std::uint64_t distance = place->offset - begin_;
    return {State::ready, std::move(place->tables), pieces_[distance / kPieceBytes], distance % kPieceBytes};
  }
  if (ending_) return {.state = State::ended, .error = *ending_};
  waiters_.add(viewer.waiter, viewer.loop, *viewer.signal);
  return {};
}

void Broadcast::leave(Viewer& viewer) {
  const std::lock_guard lock(mutex_);
  find_place(viewer);
  if (viewer.place) return count_out(viewer.place->offset);
  --viewer.latecomers->count;
}

std::span<char> Broadcast::room() {
  if (writing_ && writing_->size() < writing_->capacity()) return writing_->room();
  writing_ = ram_.allocate(kPieceBytes, storage::RamStore::Need::required, {});
  if (!writing_) return {};
  const std::lock_guard lock(mutex_);
  pieces_.push_back(writing_);
  return writing_->room();
}

void Broadcast::wrote(std::string_view bytes) {
  points_.scan(bytes);
  const std::optional<media::JoinPoint>& latest = points_.latest();
  const std::lock_guard lock(mutex_);
  writing_->publish(bytes.size());
  end_ += bytes.size();
  last_resort_ = points_.latest_packet();
  if (!latest || (point_ && point_->offset == latest->offset)) return;
  point_ = latest;
  point_found_ = net::now();
  if (latecomers_->count == 0 || point_->offset < begin_) return;
  count_in(point_->offset, latecomers_->count);
  std::exchange(latecomers_, std::make_shared<Latecomers>())->point = point_;
}

void Broadcast::announce(std::uint64_t max_bytes) {
  const Instant now = net::now();
  std::vector<storage::SlotPtr> dropped;  // Released after the lock.
  const std::lock_guard lock(mutex_);
  max_bytes_ = max_bytes;
  // A point is known only some packets after its start, so a piece before the newest is always kept.
  std::uint64_t needed = end_ - std::min<std::uint64_t>(end_, kPieceBytes);
  if (const auto point = point_for(now, now)) needed = std::min(needed, point->offset);
  needed = std::min(needed, first_watched().value_or(needed));
  // Latecomers look for themselves whether they have waited long enough to start at any packet.
  if (std::exchange(announced_end_, end_) < end_ || latecomers_->count > 0) waiters_.wake();
  for (; pieces_.size() > 1 && (begin_ + kPieceBytes <= needed || end_ - begin_ > max_bytes);
       begin_ += kPieceBytes) {
    dropped.push_back(std::move(pieces_.front()));
    pieces_.pop_front();
  }
}

bool Broadcast::end_if_deserted() {
  const std::lock_guard lock(mutex_);
  if (!has_had_viewers_ && net::now() - begun_ < kSeatingTime) return false;
  if (latecomers_->count > 0 || first_watched()) return false;
  ending_ = net::Error::cancelled;
  begin_ = end_;
  pieces_.clear();
  return true;
}

void Broadcast::end(net::Error error) {
  writing_.reset();
  const std::lock_guard lock(mutex_);
  if (!ending_) ending_ = error;
  waiters_.wake();
}

}  // namespace ringcast
