#include "core/sim/listings.h"

#include <map>

#include "core/media/counters.h"

namespace ringcast::sim {
namespace {

constexpr std::size_t kTitlesForUsualLane = 4;
constexpr std::size_t kTitlesForUsualEnd = 10;
constexpr std::int64_t kHighestFirstPosition = 20'000;  // A counter that begins higher is a live stream's.

void add_to_mean(Listings::Lane& lane, double bytes) {
  lane.bytes += (bytes - lane.bytes) / static_cast<double>(++lane.seen);
}

}  // namespace

Listings::Listings(const Trace& trace, const Layout& layout) : entries_(trace.urls.size()) {
  media::Counters counters;
  for (const Row& row : trace.rows) {
    if (row.offset == 0) counters.learn(row.client, trace.urls[row.url]);
  }
  for (std::uint32_t url = 0; url < trace.urls.size(); ++url) {
    const std::string_view text = trace.urls[url];
    const std::uint64_t bytes = layout.size_of(url);
    const media::Place place = counters.locate(text, bytes, 0);
    const std::string_view name = counters.title_in(text, bytes);
    const auto [known, is_new] = by_name_.emplace(hash_text(name), titles_.size());
    if (is_new) titles_.push_back({name});
    Title& title = titles_[known->second];
    entries_[url] = {known->second, place.position, place.rendition};
    if (place.shape != media::Shape::segments) {
      title = {.name = name,
               .file = url,
               .first = 0,
               .last = static_cast<std::int64_t>(layout.slots_for(bytes)) - 1,
               .has_end = true};
      continue;
    }
    urls_[hash_pair(place.rendition, place.position)] = url;
    title.first = std::min(title.first, place.position);
    title.last = std::max(title.last, place.position);
    auto lane = std::ranges::find(title.lanes, place.rendition, &Lane::rendition);
    const std::string_view rest = text.substr(name.size());
    if (lane == title.lanes.end())
      lane = title.lanes.insert(lane, {place.rendition, hash_text(rest.substr(0, rest.rfind('/') + 1))});
    add_to_mean(*lane, static_cast<double>(bytes));
  }
  find_ends(trace);
  add_unseen_lanes();
}

void Listings::find_ends(const Trace& trace) {
  for (const Row& row : trace.rows) {
    Title& title = titles_[entries_[row.url].title];
    title.finishers += row.offset == 0 && entries_[row.url].position == title.last ? 1 : 0;
  }
  std::map<std::int64_t, std::size_t> ends;
  for (const Title& title : titles_) ends[title.last] += title.file ? 0 : 1;
  std::vector<std::int64_t> lengths;
  for (Title& title : titles_) {
    if (title.file || title.first > kHighestFirstPosition) continue;
    title.has_end = title.finishers > 1 ||
                    ends[title.last] > std::max<std::size_t>(2, titles_.size() / kTitlesForUsualEnd);
    if (title.has_end) lengths.push_back(title.last);
  }
  std::ranges::sort(lengths);
  usual_.last = lengths.empty() ? 0 : lengths[lengths.size() / 2];
  for (Title& title : titles_) {
    if (!title.has_end) title.last = std::max(title.last + 1, usual_.last);
  }
}

void Listings::add_unseen_lanes() {
  std::map<std::uint64_t, Lane> by_name;
  const auto in_segments = static_cast<std::size_t>(
      std::ranges::count_if(titles_, [](const Title& title) { return !title.file; }));
  for (const Title& title : titles_) {
    for (const Lane& lane : title.lanes)
      add_to_mean(by_name.try_emplace(lane.name, Lane{0, lane.name}).first->second, lane.bytes);
  }
  for (const auto& [name, lane] : by_name) {
    if (lane.seen * kTitlesForUsualLane >= in_segments) usual_.lanes.push_back(lane);
  }
  for (Title& title : titles_) {
    for (const Lane& lane : usual_.lanes) {
      if (!title.file && std::ranges::count(title.lanes, lane.name, &Lane::name) == 0)
        title.lanes.push_back(lane);
    }
    std::ranges::sort(title.lanes, {}, &Lane::bytes);
  }
  std::ranges::sort(usual_.lanes, {}, &Lane::bytes);
}

std::int64_t Listings::layer_of(const Row& row) const {
  const std::vector<Lane>& lanes = title_of(row.url).lanes;
  return std::ranges::find(lanes, entries_[row.url].rendition, &Lane::rendition) - lanes.begin();
}

const Listings::Title* Listings::find(std::string_view name) const {
  const auto found = by_name_.find(hash_text(name));
  return found == by_name_.end() ? nullptr : &titles_[found->second];
}

std::optional<std::uint32_t> Listings::url_at(std::uint64_t rendition, std::int64_t position) const {
  const auto found = urls_.find(hash_pair(rendition, position));
  return found == urls_.end() ? std::nullopt : std::optional(found->second);
}

}  // namespace ringcast::sim
