#include "daemon/viewers/locator.h"

#include "core/base/hash.h"
#include "core/http/key.h"
#include "core/http/url.h"
#include "core/media/content.h"
#include "daemon/cache/fill.h"
#include "daemon/site/hash_seed.h"

namespace ringcast {
namespace {

using namespace std::chrono_literals;
using Role = Location::Role;

constexpr Duration kRelocateInterval = 1s;
constexpr std::uint64_t kOneRestart = std::uint64_t{1} << 32U;
constexpr std::uint64_t kRamForEachTrail = 64 * kKiB;
constexpr std::uint64_t kFewestTrails = 256;
constexpr std::uint64_t kMostTrails = 1 << 20;

// The ring is part of a rendition's name, so that it joins its title's ring when the master playlist is seen.
// Doing this again takes it back out.
std::uint64_t within_ring(std::uint64_t ring, std::uint64_t rendition) {
  return hash_pair(ring, 0) ^ rendition;
}

Location as_segment(const media::Listing& listing) {
  Location location{{},
                    Role::segment,
                    !listing.last_position,
                    listing.is_shared,
                    listing.spelling,
                    listing.list,
                    listing.caption.bits_per_second,
                    listing.valid_from};
  location.mirror = static_cast<std::uint8_t>(listing.mirror);
  media::Place& place = location.place;
  place.shape = media::Shape::segments;
  place.ring = listing.ring;
  place.set_home(listing.ring);
  place.track = static_cast<std::uint32_t>(listing.ring) | 1U;
  place.rendition = within_ring(listing.ring, listing.rendition);
  place.position = static_cast<std::int64_t>(listing.position);
  place.first = static_cast<std::int64_t>(listing.first_position);
  if (listing.last_position) place.last = static_cast<std::int64_t>(*listing.last_position);
  place.layer = static_cast<std::int16_t>(listing.layer);
  if (listing.next_init) location.next.push_back(*listing.next_init);
  if (listing.next) location.next.push_back(*listing.next);
  if (listing.is_init) location.role = Role::init;
  return location;
}

media::Footprint footprint_at(const Location& location) {
  return {location.list, static_cast<std::uint32_t>(location.place.position) % media::Footprint::kPositions,
          location.mirror};
}

Locator::Caption copy_of(const std::optional<media::Caption>& caption) {
  if (!caption) return {};
  return {std::string(caption->manifest), std::string(caption->rendition), caption->bits_per_second,
          caption->is_private};
}

}  // namespace

Locator::Locator(Cache& cache)
    : cache_(cache),
      trails_(std::clamp(cache.ram.capacity() / kRamForEachTrail, kFewestTrails, kMostTrails)),
      catalogue_(policy::ring_budget(cache.ram.capacity())),
      spellings_(policy::ring_budget(cache.ram.capacity()) / 2),
      chains_(policy::ring_budget(cache.ram.capacity()) / 2, kHashSeed),
      seeks_(cache.slot_size, cache.ram.capacity()) {
  cache_.ram.charge_rings(
      static_cast<std::int64_t>(counters_.heap_bytes() + trails_.heap_bytes() + seeks_.heap_bytes()));
}

Locator::Subject Locator::subject_of(const Object& object) {
  const MetadataPtr metadata = object.metadata();
  Subject subject{object.key(), object.length().value_or(0),
                  metadata->freshness.live || object.reread_after.load() != net::kNever};
  if (const auto part = metadata->excerpt()) subject.excerpt_offset = part->range.begin;
  return subject;
}

// Only URLs that nothing else explains teach the counters: numbered playlists and init segments would look
// like titles.
Location Locator::location_of(const Subject& subject, std::optional<std::uint64_t> teacher,
                              const media::Asker& asker) {
  const std::string_view key = subject.key;
  if (subject.is_manifest || media::classify("", http::path_of(key)) == media::Content::manifest)
    return {.place = media::place_alone(key, 1), .role = Role::manifest, .list = media::list_id_of(key)};
  const std::uint64_t slots = cache_.slots_for(subject.bytes);
  const auto listing = catalogue_.find(key, subject.excerpt_offset.value_or(0), asker);
  if (!listing && subject.excerpt_offset)
    return {media::place_alone(concat(key, *subject.excerpt_offset), 1)};
  if (!listing) {
    const std::uint32_t before = counters_.version();
    if (teacher && *teacher != 0) counters_.learn(*teacher, key);
    if (counters_.version() != before) ++version_;
    const media::Place alone = counters_.locate(key, subject.bytes, slots);
    return {.place = chains_.locate(alone), .own_name = alone.family != 0 ? alone.rendition : 0};
  }
  Location location = as_segment(*listing);
  if (listing->is_in_ranges && !subject.excerpt_offset) {
    location.role = Role::file;
    location.is_shared = false;
    location.head_bytes = listing->head_bytes;
    location.next.clear();
  }
  if (location.role != Role::segment) {
    const std::uint32_t track = location.role == Role::file ? location.place.track : 0;
    location.place = media::place_alone(key, slots);
    location.place.track = track;
    if (track != 0) location.place.layer = static_cast<std::int16_t>(listing->layer);
    if (track != 0) location.place.set_home(listing->ring);
  }
  return location;
}

// A segment that has left its live window is still where it was.
void Locator::locate(Object& object, std::optional<std::uint64_t> viewer) {
  const std::uint64_t version = version_;
  const LocationPtr old = object.location();
  Location location = location_of(subject_of(object), viewer);
  location.index = old->index;
  if (location.is_listed() || !old->is_listed()) object.relocate(std::move(location));
  object.located_version = version;
}

void Locator::locate_new(Object& object, std::optional<std::uint64_t> viewer) {
  const std::uint64_t scope = hash_text(http::scope_of_key(object.key()));
  if (auto& asked = asked_scopes_[scope % asked_scopes_.size()]; asked != scope) asked = scope;
  locate(object, viewer);
}

// At most once a second, and only if that needs no wait. But a new start may outdate the object, and what
// follows a live edge is wanted as soon as it is known.
void Locator::refresh(Object& object, Instant now) {
  const bool may_be_outdated = object.located_version / kOneRestart != version_ / kOneRestart;
  if (!may_be_outdated && now < object.relocate_after.load()) return;
  std::unique_lock lock(relocating_[object.slot_key(0) % relocating_.size()], std::try_to_lock);
  if (!lock && !may_be_outdated) return;
  if (!lock) lock.lock();
  locate(object, std::nullopt);
  const LocationPtr location = object.location();
  const bool is_at_edge = location->is_live && location->role == Role::segment && location->next.empty();
  object.relocate_after = is_at_edge ? now : now + kRelocateInterval;
}

LocationPtr Locator::follow(Object& object, std::uint64_t viewer, Instant now) {
  if (object.located_version != version_) refresh(object, now);
  LocationPtr location = object.location();
  if (location->is_shared) {
    const Trails::Trail trail = trails_.of(viewer);
    const Subject subject = subject_of(object);
    Location own = location_of(subject, std::nullopt, {viewer, trail});
    if (own.is_listed()) location = std::make_shared<const Location>(std::move(own));
  }
  if (location->role == Role::segment) {
    trails_.note(viewer, footprint_at(*location));
  } else if (location->role == Role::manifest) {
    trails_.note(viewer, {location->list});
  }
  return location;
}

LocationPtr Locator::follow_whole(Object& object, const LocationPtr& location, std::uint64_t viewer,
                                  Instant now) {
  const media::Place alone{.rendition = location->own_name, .family = location->place.family};
  const media::Place place = chains_.visit(viewer, alone, to_seconds(now.time_since_epoch()));
  if (place.rendition == location->place.rendition) return location;
  locate(object, std::nullopt);
  charge_catalogues();
  return object.location();
}

bool Locator::is_scattered(std::string_view key, http::ByteRange range) {
  return media::could_be_piece(range, cache_.slot_size) && seeks_.is_scattered(hash_text(key), range);
}

Grid Locator::grid_of_piece(const Object& object, std::uint64_t index, std::uint64_t viewer) {
  const media::Place alone =
      media::place_of_piece(hash_text(object.key()), index, media::family_of(object.key()));
  return {index, viewer == 0 ? chains_.locate(alone) : chains_.visit(viewer, alone, storage::seconds_now())};
}

std::optional<Grid> Locator::piece_for(const Object& object, http::ByteRange range, std::uint64_t viewer) {
  if (range.begin == 0 || range.size() >= cache_.slot_size || !object.joinable() || object.has(range))
    return std::nullopt;
  const auto is_on_flash = [&](std::uint64_t first, std::uint64_t end) {
    return cache_.flash && cache_.flash->end_of_run(object.name_of(first), end, /*holds=*/true) == end;
  };
  const bool could_be = media::could_be_piece(range, cache_.slot_size, object.extent().end());
  std::optional<std::uint64_t> cached = range.end < kTiB ? object.piece_with(range) : std::nullopt;
  const std::uint64_t own = could_be ? media::index_of_piece(range) : 0;
  if (!cached && (!could_be || is_on_flash(cache_.slot_of(range.begin), cache_.slots_for(range.end))))
    return std::nullopt;
  if (!cached && is_on_flash(own, own + 1)) cached = own;
  if (cached) {
    seeks_.note_end(hash_text(object.key()), range.end);
    return grid_of_piece(object, *cached, viewer);
  }
  const bool reads_on = object.has({range.begin - 1, range.begin});
  const auto will_bring = [first = cache_.slot_of(range.begin)](const Fill* fill) {
    return fill->will_write(first, /*however_far=*/false);
  };
  if (!is_scattered(object.key(), range) || reads_on || object.identity().origin_ignored_range ||
      std::ranges::any_of(object.body()->fills, will_bring))
    return std::nullopt;
  return grid_of_piece(object, own, viewer);
}

media::Place Locator::place_of(std::string_view key, std::uint64_t bytes,
                               std::optional<std::uint64_t> viewer) {
  return location_of({key, bytes}, viewer).place;
}

bool Locator::lists(std::string_view key) { return catalogue_.find(key, 0).has_value(); }

std::pair<Location, std::optional<http::ByteRange>> Locator::locate_range(std::string_view key,
                                                                          std::uint64_t offset,
                                                                          std::uint64_t viewer) {
  const Trails::Trail trail = trails_.of(viewer);
  const auto listing = catalogue_.find(key, offset, {viewer, trail});
  if (!listing) return {};
  Location location = as_segment(*listing);
  trails_.note(viewer, footprint_at(location));
  return {std::move(location), listing->range};
}

void Locator::add_manifest(std::string_view key, media::NamedManifest manifest, media::Copy copy,
                           std::uint64_t viewer) {
  if (viewer != 0) trails_.note(viewer, {media::list_id_of(key)});
  const Instant now = net::now();
  if (manifest.by_spelling) spellings_.add(key, std::move(*manifest.by_spelling), now, copy);
  const bool has_started_again =
      catalogue_.add(key, std::move(manifest.by_key), now, copy.owner != 0 ? copy : media::Copy{});
  charge_catalogues();
  version_ += has_started_again ? kOneRestart : 1;
}

void Locator::charge_catalogues() {
  const std::size_t bytes = catalogue_.heap_bytes() + spellings_.heap_bytes() + chains_.heap_bytes();
  cache_.ram.charge_rings(static_cast<std::int64_t>(bytes) -
                          static_cast<std::int64_t>(charged_bytes_.exchange(bytes)));
}

media::Variables Locator::variables_for(std::string_view manifest_key) {
  return catalogue_.variables_for(manifest_key);
}

std::vector<media::Listing::Next> Locator::spelled_after(std::string_view spelling, std::uint64_t offset,
                                                         std::uint64_t viewer, bool has_secret) {
  const Trails::Trail trail = trails_.of(viewer);
  const auto listing = spellings_.find(spelling, offset, {viewer, trail});
  if (!listing || !listing->is_exact || !(has_secret || listing->owner == 0 || listing->owner == viewer))
    return {};
  return as_segment(*listing).next;
}

bool Locator::is_asked_for(std::string_view scope) {
  const std::uint64_t hash = hash_text(scope);
  return asked_scopes_[hash % asked_scopes_.size()] == hash;
}

Locator::Caption Locator::caption_of(std::string_view key) {
  const auto listing = catalogue_.find(key, 0);
  return copy_of(listing ? listing->caption : catalogue_.caption_of_manifest(key));
}

Locator::Caption Locator::caption_of(std::uint64_t ring, std::uint64_t rendition) {
  return copy_of(catalogue_.caption_of_rendition(within_ring(ring, rendition)));
}

Location Locator::explain(std::string_view key, const Object* object) {
  const Subject subject = object != nullptr ? subject_of(*object) : Subject{key};
  const LocationPtr old = object != nullptr ? object->location() : nullptr;
  Location location = location_of(subject, std::nullopt);
  if (old && old->is_listed() && !location.is_listed()) return *old;
  return location;
}

}  // namespace ringcast
