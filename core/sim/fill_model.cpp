#include "core/sim/fill_model.h"

namespace ringcast::sim {
namespace {

constexpr std::int64_t kStartPositions = 3;
constexpr double kReplanSeconds = 300;
constexpr std::int64_t kMaxFilledPositions = 20'000;

}  // namespace

FillModel::FillModel(const Trace& trace, const Layout& layout, const Listings& listings, Places& places,
                     Node& node, fill::Options options, OnFetched on_fetched)
    : trace_(trace),
      layout_(layout),
      listings_(listings),
      places_(places),
      node_(node),
      options_(options),
      on_fetched_(std::move(on_fetched)),
      watching_(trace.is_session.size()),
      is_unread_(layout.slots()) {}

void FillModel::reach(const Row& row) {
  fill_until(row.time);
  const Listings::Title& title = listings_.title_of(row.url);
  const bool is_at_start = row.offset == 0 && listings_.position_of(row) <= title.first + kStartPositions;
  if (listings_.position_of(row) == (title.file ? 0 : title.last) && row.range().end == row.size)
    planner_.count_finish(title.name, listings_.layer_of(row));
  if (std::exchange(watching_[row.client], &title) == &title || title.last > kMaxFilledPositions ||
      title.last == 0)
    return;
  if (is_at_start || (trace_.is_session[row.client] && !title.file))
    planner_.count_start(title.name, row.client, row.time);
}

void FillModel::count_fetched(double now, std::uint64_t bytes) {
  if (now < closes_ && (!missing_.empty() || !agenda_.is_done()))
    clock_ = std::min(
        closes_, clock_ + 8 * static_cast<double>(bytes) / static_cast<double>(options_.bits_per_second));
}

void FillModel::count_read(std::uint32_t slot, std::uint32_t bytes, bool is_hit) {
  if (is_unread_[slot] && is_hit) used_bytes_ += bytes;
  is_unread_[slot] = false;
}

void FillModel::fill_until(double now) {
  const fill::Window& window = options_.window;
  while (clock_ < now) {
    if (clock_ >= closes_) {
      const double since_opening =
          window.seconds_open(trace_.began + trace_.zone_seconds.value_or(0) + clock_);
      const bool is_open = closes_ == 0 && since_opening < window.length();
      const double opens =
          clock_ - since_opening + (is_open || (closes_ > 0 && since_opening < 1) ? 0 : kDaySeconds);
      if (opens >= now) return;
      clock_ = std::max(clock_, opens);
      closes_ = opens + window.length();
      agenda_.open_window();
      missing_.clear();
    }
    if (!missing_.empty()) {
      fetch(missing_.front());
      missing_.pop_front();
    } else if (!list_next_title()) {
      agenda_.renew(planner_.plan(clock_));
      if (agenda_.is_done()) clock_ = std::min(closes_, clock_ + kReplanSeconds);
    }
  }
}

bool FillModel::list_next_title() {
  const auto item = agenda_.front(node_.least_worth());
  if (!item) return false;
  agenda_.pop();
  const auto& [prospect, least_reads] = *item;
  const Listings::Title* known = listings_.find(prospect.url);
  const Listings::Title& title = known != nullptr ? *known : listings_.usual();
  if (title.file) list_file(prospect, title, least_reads);
  for (const Listings::Lane& lane : title.lanes) list_lane(prospect, title, lane, least_reads);
  return true;
}

void FillModel::announce(const Missing& missing) {
  node_.keeper_of(missing.place)
      .rings()
      .announce(missing.place, static_cast<std::uint32_t>(missing.request_bytes), missing.views / kDaySeconds,
                clock_ + fill::kAwaitedSeconds);
}

void FillModel::list_file(const fill::Prospect& prospect, const Listings::Title& title, double least_reads) {
  const std::uint32_t url = title.file.value_or(0);
  const media::Place start = places_.of(url, 0);
  media::Place place = start;
  place.last = title.last;
  const ring::Habits& habits = node_.keeper_of(place).rings().habits(place.shape);
  for (media::Place slot = place;
       slot.position <= title.last && prospect.reads_of(slot, 0, 1, habits) >= least_reads; ++slot.position)
    missing_.push_back({url, static_cast<std::uint64_t>(slot.position), start, 0, 0, prospect.all_views()});
}

void FillModel::list_lane(const fill::Prospect& prospect, const Listings::Title& title,
                          const Listings::Lane& lane, double least_reads) {
  media::Place place{.rendition = lane.rendition != 0 ? lane.rendition : hash_text(prospect.url, lane.name),
                     .shape = media::Shape::segments};
  place.set_home(place.rendition);
  const ring::Habits& habits = node_.keeper_of(place).rings().habits(place.shape);
  const auto reads_at = [&](std::int64_t position) {
    const auto layer = static_cast<std::int16_t>(&lane - title.lanes.data());
    return prospect.reads_of({.position = position, .first = title.first, .last = title.last, .layer = layer},
                             lane.bytes, title.lanes.size(), habits);
  };
  const double views = reads_at(title.first);
  if (views < least_reads) return;
  for (std::int64_t position = title.first; position <= title.last; ++position) {
    if (const auto url = listings_.url_at(lane.rendition, position)) {
      place = places_.of(*url, 0);
      break;
    }
  }
  for (place.position = title.first; place.position <= title.last && reads_at(place.position) >= least_reads;
       ++place.position) {
    const auto url = listings_.url_at(lane.rendition, place.position);
    const auto bytes = url ? layout_.size_of(*url) : static_cast<std::uint64_t>(lane.bytes);
    for (std::uint64_t index = 0; index < layout_.slots_for(bytes); ++index)
      missing_.push_back(
          {url, index, place,
           static_cast<std::uint32_t>(std::min(layout_.slot_size(), bytes - index * layout_.slot_size())),
           lane.bytes, views});
  }
}

void FillModel::fetch(const Missing& missing) {
  std::uint32_t bytes = missing.bytes;
  if (missing.url) {
    const std::uint32_t slot = layout_.slot(*missing.url, missing.index);
    if (node_.holds(slot)) return;
    bytes = layout_.bytes_of(*missing.url, missing.index);
    announce(missing);
    node_.keep({.url = *missing.url, .index = missing.index, .time = clock_, .is_filled = true},
               Node::From::outside);
    is_unread_[slot] = true;
  } else {
    const auto [known, is_new] = unasked_.try_emplace(
        hash_pair(hash_pair(missing.place.rendition, missing.place.position), missing.index));
    if (!is_new && node_.holds(known->second)) return;
    announce(missing);
    known->second = node_.keep_unasked(missing.place, bytes, clock_);
  }
  on_fetched_(clock_, bytes);
  clock_ += 8.0 * bytes / static_cast<double>(options_.bits_per_second);
}

}  // namespace ringcast::sim
