#include "core/media/catalogue.h"

#include <map>
#include <numeric>
#include <utility>

#include "core/base/hash.h"
#include "core/base/text.h"
#include "core/http/key.h"
#include "core/http/url.h"
#include "core/media/next_segment.h"
#include "core/media/readings.h"

namespace ringcast::media {
namespace {

// A stored manifest's list and map nodes, and the allocator's headers for those and its members.
constexpr std::size_t kOverheadBytes = 192;
constexpr std::size_t kMapNodeBytes = 144;
constexpr int kMaxSecondChances = 64;
// A live stream that is new here may have been running under the same names days ago.
constexpr std::chrono::minutes kOldestCopyOfNewStream{10};

std::string without_players_parameters(std::string_view key) {
  return http::without_parameters(key, http::is_players_parameter);
}

Postings::Key place_of(const StoredManifest& stored) {
  return {stored.list, stored.copy.owner, stored.copy.spelling};
}
Postings::Key rendition_key(const StoredManifest& stored, std::uint32_t index) {
  return {stored.ids[index].rendition, ~stored.serial, index};
}

std::size_t bytes_of(const StoredManifest& stored) {
  std::size_t bytes = sizeof(stored) + kOverheadBytes + stored.key.capacity() +
                      stored.ids.capacity() * (sizeof(StoredManifest::Ids) + kMapNodeBytes) +
                      stored.manifest.renditions.capacity() * sizeof(Rendition) +
                      TargetIndex::bytes_for(stored.manifest);
  for (const Rendition& rendition : stored.manifest.renditions) {
    bytes += rendition.group.capacity() + rendition.name.capacity() + rendition.segments.heap_bytes() +
             rendition.lead_ins.heap_bytes();
  }
  for (const auto& [name, value] : stored.manifest.variables)
    bytes += kMapNodeBytes + name.size() + value.size();
  return bytes;
}

// Titles may share their first and last segments, which are often advertisements.
std::uint64_t middle_of(const Rendition& rendition) {
  const std::uint64_t middle = std::midpoint(rendition.first_position, rendition.end_position);
  return rendition.segments.first_from(middle).value_or(rendition.first_position);
}

// What tells titles apart whose manifests differ only in their queries, as one title's tokenised copies do
// too.
std::string stem_of(const Manifest& manifest) {
  if (manifest.renditions.empty()) return "";
  const Rendition& first = manifest.renditions.front();
  const std::string stem = first.segments.stem(middle_of(first));
  const bool told_by_query = manifest.kind == Manifest::Kind::master_playlist &&
                             manifest.renditions.size() > 1 &&
                             manifest.renditions[1].segments.stem(0) == stem;
  return told_by_query ? first.segments.patterns().front().text : stem;
}

// By a sample of its segments from start to end.
std::uint64_t content_of(const Rendition& rendition) {
  constexpr std::uint64_t kParts = 4;
  const std::uint64_t span =
      std::max(rendition.end_position, rendition.first_position + 1) - 1 - rendition.first_position;
  std::uint64_t content = 0;
  for (std::uint64_t part = 0; part <= kParts; ++part)
    content = mix(content, rendition.segments.stem(rendition.first_position + span / kParts * part +
                                                   (part == kParts ? span % kParts : 0)));
  return content;
}

std::string_view listed_query(const Match& match) { return http::query_of(match.its_pattern().text); }

// As the catalogue reports it.
std::optional<std::uint64_t> shifted_position(const Match& match) {
  if (!match.position || *match.position == kInitPosition) return std::nullopt;
  return *match.position + match.ids().shift;
}

// Where titles share a segment the lowest id wins, so that the answer doesn't change as they are reloaded.
// Among copies of one manifest, the newest does. Nothing if only a query tells the matches apart.
std::optional<Match> choose(const Matches& matches) {
  if (matches.all.empty()) return std::nullopt;
  const Match& best = *std::ranges::min_element(matches.all, {}, [](const Match& match) {
    const bool is_whole = match.its_pattern().kind != Pattern::Kind::ranged;
    return std::tuple(match.rendition().is_for_seeking, !match.position, !is_whole, match.ids().rendition,
                      ~match.stored->serial);
  });
  const auto disagrees = [&best](const Match& other) {
    return listed_query(other) != listed_query(best) && (other.ids().rendition != best.ids().rendition ||
                                                         shifted_position(other) != shifted_position(best));
  };
  if (matches.by_path && std::ranges::any_of(matches.all, disagrees)) return std::nullopt;
  return best;
}

// A segment of a rendition, as an earlier reading or another viewer's copy of the manifest has it.
struct Overlap {
  Match match;
  std::uint64_t shift = 0;  // What gives the segment the same position.
};

// An MPD's renditions are named after its first period's, which change as periods slide out.
std::optional<Overlap> find_overlap(const TargetIndex& index, const StoredManifest& fresh,
                                    const Rendition& rendition) {
  for (const std::uint64_t position : {middle_of(rendition), rendition.first_position}) {
    const auto segment = rendition.segments.at(position);
    if (!segment) continue;
    Matches matches = index.find(segment->target, segment->range ? segment->range->begin : 0);
    const auto is_foreign = [&](const Match& match) {
      return http::path_of(match.stored->key) != http::path_of(fresh.key) ||
             match.rendition().group != rendition.group;
    };
    matches.all.erase(std::remove_if(matches.all.begin(), matches.all.end(), is_foreign), matches.all.end());
    const auto match = choose(matches);
    if (const auto known = match ? shifted_position(*match) : std::nullopt; match && known) {
      return Overlap{*match, *known - position};
    }
    // A finished title's first segment may be an advertisement that others share.
    if (!fresh.manifest.live) break;
  }
  return std::nullopt;
}

bool depends_on_viewer(const Matches& matches, const Match& chosen) {
  return chosen.position != kInitPosition && std::ranges::any_of(matches.all, [&chosen](const Match& other) {
           if (other.rendition().is_for_seeking) return false;
           if (other.may_repeat ||
               (other.stored == chosen.stored && other.rendition().mirror != chosen.rendition().mirror))
             return true;
           // Two viewers' own copies may have different advertisements around it.
           const bool may_differ = other.ids().rendition != chosen.ids().rendition ||
                                   other.stored->copy.owner != chosen.stored->copy.owner;
           return may_differ && other.ids().content != chosen.ids().content;
         });
}

// The footprint may be that of the viewer's other track, which is about as far along.
std::optional<Match> match_near(const StoredPtr& stored, Footprint footprint, std::string_view key,
                                std::uint64_t offset, bool by_path) {
  constexpr std::uint32_t kHalf = Footprint::kPositions / 2;
  for (const std::uint32_t step : {1, 0, 2}) {
    for (std::uint32_t index = 0; index < stored->ids.size(); ++index) {
      const Rendition& rendition = stored->manifest.renditions[index];
      const std::uint64_t first = rendition.first_position + stored->ids[index].shift;
      const std::uint64_t from = footprint.position == Footprint::kAtStart ? first - 1 : footprint.position;
      const std::uint64_t position =
          rendition.first_position + (from + step - first + kHalf) % Footprint::kPositions - kHalf;
      const auto segment =
          rendition.mirror == footprint.mirror ? rendition.segments.at(position) : std::nullopt;
      if (segment &&
          (by_path ? http::path_of(segment->target) == http::path_of(key) : segment->target == key) &&
          (!segment->range || segment->range->contains({offset, offset + 1})))
        return Match{stored, index, rendition.segments.pattern_at(position), position};
    }
  }
  return std::nullopt;
}

}  // namespace

ListId list_id_of(std::string_view manifest_key) {
  return static_cast<ListId>(hash_text(without_players_parameters(manifest_key))) | 1U;
}

Catalogue::Catalogue(std::size_t max_bytes) : max_bytes_(max_bytes) {}

bool Catalogue::add(std::string_view key, Manifest manifest, Instant now, Copy copy) {
  StoredManifest fresh{list_id_of(key), copy, without_players_parameters(key), std::move(manifest), 0};
  const std::lock_guard lock(adding_[hash_pair(fresh.list, copy.owner ^ copy.spelling) % adding_.size()]);
  fresh.serial = serial_.add(1);
  StoredPtr known = first_copy_from(place_of(fresh));
  if (known && place_of(*known) != place_of(fresh)) known = nullptr;
  // Two manifests may have one id by chance. The older then only gives way.
  const StoredPtr previous = known && known->key == fresh.key ? known : nullptr;
  const bool is_new_start = previous != nullptr && has_started_again(previous->manifest, fresh.manifest);
  if (fresh.manifest.live) fresh.valid_from = now - kOldestCopyOfNewStream;
  if (previous != nullptr && !is_new_start) carry_over(previous->manifest, fresh.manifest);
  identify(fresh, previous);
  if (is_new_start) fresh.valid_from = now;
  fresh.bytes = bytes_of(fresh);
  const StoredPtr stored =
      fresh.bytes <= max_bytes_ ? std::make_shared<const StoredManifest>(std::move(fresh)) : nullptr;
  // The new one goes in first, so that a lookup meanwhile finds one of the two.
  if (stored) insert(stored);
  if (known) forget(known);
  while (const StoredPtr unused = least_used(stored)) forget(unused);
  return is_new_start;
}

void Catalogue::insert(const StoredPtr& stored) {
  by_copy_.put(place_of(*stored), {stored, 0, 0, std::nullopt});
  for (std::uint32_t index = 0; index < stored->ids.size(); ++index)
    by_rendition_.put(rendition_key(*stored, index), {stored, index, 0, std::nullopt});
  index_for(stored->manifest).insert(stored);
  const std::lock_guard lock(order_mutex_);
  stored->place = order_.insert(order_.begin(), stored);
  bytes_ += stored->bytes;
}

// Null if all fit.
StoredPtr Catalogue::least_used(const StoredPtr& spared) {
  if (bytes_ <= max_bytes_) return nullptr;
  const std::lock_guard lock(order_mutex_);
  if (order_.size() < 2) return nullptr;
  for (int chances = 0; order_.back() == spared || (order_.back()->was_used && chances < kMaxSecondChances);
       ++chances) {
    order_.back()->was_used = false;
    order_.splice(order_.begin(), order_, std::prev(order_.end()));
  }
  return order_.back();
}

void Catalogue::forget(const StoredPtr& stored) {
  {
    const std::lock_guard lock(order_mutex_);
    const auto place = std::exchange(stored->place, std::nullopt);
    if (!place) return;
    order_.erase(*place);
    bytes_ = bytes_ - stored->bytes;
  }
  index_for(stored->manifest).erase(stored);
  for (std::uint32_t index = 0; index < stored->ids.size(); ++index)
    by_rendition_.erase(rendition_key(*stored, index), stored);
  by_copy_.erase(place_of(*stored), stored);
}

// A window that slides keeps nothing of its own from one reading to the next, so it takes its title and its
// renditions, and in an MPD its positions, from a reading that it overlaps.
void Catalogue::identify(StoredManifest& fresh, const StoredPtr& previous) const {
  const Manifest& manifest = fresh.manifest;
  StoredPtr earlier = previous != nullptr && previous->manifest.live ? previous : nullptr;
  std::map<std::string_view, std::uint64_t> shifts;
  std::map<std::pair<std::string_view, std::string_view>, std::uint64_t> renditions;
  for (const Rendition& rendition : manifest.renditions) {
    if (manifest.kind == Manifest::Kind::master_playlist || rendition.mirror > 0 ||
        (!manifest.live && shifts.contains(rendition.group)))
      continue;
    const auto overlap = find_overlap(segments_, fresh, rendition);
    if (!overlap) continue;
    if (earlier == nullptr) earlier = overlap->match.stored;
    shifts.try_emplace(rendition.group, manifest.kind == Manifest::Kind::mpd ? overlap->shift : 0);
    if (manifest.live) renditions[{rendition.group, rendition.name}] = overlap->match.ids().rendition;
  }
  fresh.title =
      earlier != nullptr ? earlier->title : mix(mix(0, http::path_of(fresh.key)), stem_of(manifest));
  if (earlier != nullptr) fresh.valid_from = earlier->valid_from;
  fresh.ids.reserve(manifest.renditions.size());
  for (const Rendition& rendition : manifest.renditions) {
    const std::uint64_t ring = mix(fresh.title, rendition.group);
    const auto id =
        renditions.try_emplace({rendition.group, rendition.name}, mix(ring, rendition.name)).first;
    fresh.ids.push_back({ring, id->second, shifts[rendition.group], content_of(rendition)});
  }
}

// The viewer's own, or else the one for all.
StoredPtr Catalogue::copy_for(ListId list, std::uint64_t viewer) const {
  for (const std::uint64_t owner : {viewer, std::uint64_t{0}}) {
    if (StoredPtr found = first_copy_from({list, owner}); found && found->copy.owner == owner) return found;
  }
  return nullptr;
}

StoredPtr Catalogue::first_copy_from(const Postings::Key& key) const {
  const Postings::Found found = by_copy_.from(key, 1);
  return found.empty() ? nullptr : found.front().stored;
}

// An advertisement may be in more lists than a lookup tries, so the viewer's own are looked at directly.
std::optional<Match> Catalogue::match_of(const Asker& asker, std::string_view key, std::uint64_t offset,
                                         const Matches& matches) const {
  for (const Footprint& footprint : asker.trail) {
    const StoredPtr stored = footprint.list != 0 ? copy_for(footprint.list, asker.viewer) : nullptr;
    if (!stored) continue;
    if (auto near = match_near(stored, footprint, key, offset, matches.by_path)) return near;
    const auto anywhere = std::ranges::find(matches.all, stored, &Match::stored);
    if (anywhere != matches.all.end()) return *anywhere;
  }
  return std::nullopt;
}

std::optional<Match> Catalogue::member_of_master(const StoredManifest& stored) const {
  if (stored.manifest.kind != Manifest::Kind::media_playlist) return std::nullopt;
  return choose(playlists_.find(stored.key, 0));
}

Caption Catalogue::caption_of(const Match& match, const std::optional<Match>& member) {
  const StoredManifest& stored = *match.stored;
  const std::string_view path = http::path_of(http::target_of_key(stored.key));
  return {member ? member->stored->key : stored.key,
          stored.manifest.kind == Manifest::Kind::mpd ? std::string_view(match.rendition().name) : path,
          member.value_or(match).rendition().bits_per_second,
          stored.copy.is_private || member.value_or(match).stored->copy.is_private,
          {match.stored, member.value_or(match).stored}};
}

std::optional<Listing> Catalogue::find(std::string_view key, std::uint64_t offset, const Asker& asker) const {
  const Matches matches = segments_.find(key, offset);
  auto match = choose(matches);
  if (!match) return std::nullopt;
  Listing listing;
  listing.is_shared = depends_on_viewer(matches, *match);
  const std::optional<Match> own = match_of(asker, key, offset, matches);
  if (own) match = own;
  const std::optional<Match> member = member_of_master(*match->stored);
  for (const StoredPtr& used : {match->stored, member.value_or(*match).stored}) {
    if (!used->was_used) used->was_used = true;
  }

  const Rendition& rendition = match->rendition();
  const StoredManifest::Ids& ids = match->ids();
  listing.ring = ids.ring;
  if (member)
    listing.ring = rendition.group.empty() ? member->ids().ring : mix(member->ids().ring, rendition.group);
  listing.rendition = ids.rendition;
  listing.list = match->stored->list;
  listing.mirror = rendition.mirror;
  listing.owner = match->stored->copy.owner;
  listing.caption = caption_of(*match, member);
  listing.layer = member.value_or(*match).rendition().layer;
  listing.is_in_ranges = match->its_pattern().kind == Pattern::Kind::ranged;
  if (listing.is_in_ranges) listing.head_bytes = rendition.segments.first_number(match->pattern);
  listing.is_init = match->position == kInitPosition;
  listing.spelling = match->stored->manifest.spelling;
  listing.first_position = rendition.first_position + ids.shift;
  listing.position = shifted_position(*match).value_or(listing.first_position);
  if (!match->stored->manifest.live)
    listing.last_position = std::max(rendition.end_position, rendition.first_position + 1) - 1 + ids.shift;
  for (const Match& each : matches.all)
    listing.valid_from = std::max(listing.valid_from, each.stored->valid_from);
  listing.is_exact = !matches.by_path;
  if (!match->position || listing.is_init) return listing;
  if (listing.is_in_ranges) listing.range = rendition.segments.at(*match->position).value_or(Segment{}).range;
  add_next(listing, *match, *match->position, key, /*holds_manifest=*/own.has_value());
  return listing;
}

std::optional<Caption> Catalogue::caption_of_rendition(std::uint64_t rendition) const {
  const Postings::Found found = by_rendition_.from({rendition}, 1);
  if (found.empty()) return std::nullopt;
  return caption_of(found.front(), member_of_master(*found.front().stored));
}

std::optional<Caption> Catalogue::caption_of_manifest(std::string_view key) const {
  const StoredPtr stored = first_copy_from({list_id_of(key)});
  if (!stored) return std::nullopt;
  const std::optional<Match> member = member_of_master(*stored);
  const StoredPtr& top = member ? member->stored : stored;
  return Caption{top->key, "", member ? member->rendition().bits_per_second : 0, top->copy.is_private, {top}};
}

Variables Catalogue::variables_for(std::string_view key) const {
  const auto member = choose(playlists_.find(without_players_parameters(key), 0));
  return member ? member->stored->manifest.variables : Variables{};
}

TargetIndex& Catalogue::index_for(const Manifest& manifest) {
  return manifest.kind == Manifest::Kind::master_playlist ? playlists_ : segments_;
}

}  // namespace ringcast::media
