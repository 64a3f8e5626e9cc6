#include "daemon/flow/successors.h"

#include "core/http/unkeyed.h"
#include "core/http/url.h"
#include "core/media/hints.h"
#include "core/ring/read_ahead.h"
#include "daemon/flow/authorise.h"

namespace ringcast {
namespace {

using Basis = Successor::Basis;
using Spelling = media::Manifest::Spelling;

Successors listed_after(const Location& location) {
  Successors all;
  for (const auto& [key, range] : location.next) {
    // Of a file that only its own index cuts up, a player first reads that index.
    const bool is_unindexed = range && range->end == http::kOpenEnd;
    all.push_back({key, is_unindexed ? http::ByteRange{range->begin, range->begin + 1} : range});
  }
  return all;
}

Successors in_same_file(const Call& call, const Object& object, http::ByteRange range, Basis basis) {
  if (range.size() == 0 || !object.joinable()) return {};
  return {{object.key(), range, basis, std::string(call.request.target)}};
}

// A hint is a client's word, so it is held to what that client could ask for itself.
Successors hinted(const Call& call, const Object& object) {
  const http::Request& request = call.request;
  std::optional<http::ByteRange> range = call.client.cmcd.next_range;
  if (call.client.cmcd.next_reference.empty())
    return range ? Successors{{object.key(), range, Basis::player, std::string(request.target)}}
                 : Successors{};
  if (range == http::ByteRange{0, http::kOpenEnd}) range.reset();
  const auto target = media::hinted_target(request.host, request.target, call.client.cmcd.next_reference);
  if (!target) return {};
  access::Unsigned next = call.site->without_token(*target);
  if (call.generation->sites.match(request.host, next.target, call.site->settings.is_forward) != call.site ||
      http::is_blocking_reload(next.target) ||
      !token_allows(call, next.token.empty() ? call.token : next.token, next.target))
    return {};
  return {{std::string(call.key_for(next.target)), range, Basis::player, std::move(next.target)}};
}

// It is read once, while the start of the file is at hand. Null until then.
std::shared_ptr<const media::SegmentIndex> index_of(Object& object) {
  const LocationPtr location = object.location();
  if (location->index) return location->index;
  auto index = media::SegmentIndex::read([&object](http::ByteRange range) { return object.copy(range); },
                                         object.length().value_or(0));
  if (!index) return nullptr;
  Location indexed = *location;
  const auto shared = indexed.index = std::make_shared<const media::SegmentIndex>(std::move(*index));
  object.relocate(std::move(indexed));
  return shared;
}

// For a file whose ranges no manifest lists. Players read the heads of renditions that they never play.
Successors in_unlisted_ranges(const Call& call, Object& object, http::ByteRange asked, bool is_rendition) {
  if (const auto index = index_of(object)) {
    if (index->is_head(asked)) return {};
    if (const auto range = index->after(asked)) return in_same_file(call, object, *range, Basis::manifest);
  }
  if (!is_rendition) {
    if (!call.client.cmcd.next_reference.empty() || call.client.cmcd.next_range) return hinted(call, object);
    return in_same_file(call, object, ring::guess_next_range(asked, object.length().value_or(0)),
                        Basis::offset);
  }
  if (call.client.cmcd.next_range && call.client.cmcd.next_range->begin == asked.end)
    return in_same_file(call, object, *call.client.cmcd.next_range, Basis::player);
  // Its segments vary in size, and whatever is fetched too soon is the start of the one after.
  const http::ByteRange guess{asked.end, asked.end + std::min(2 * asked.size(), ring::kMaxReadAheadBytes)};
  return in_same_file(call, object, guess, Basis::manifest);
}

Successors in_listed_file(const Call& call, Object& object, http::ByteRange asked) {
  const std::uint64_t length = object.length().value_or(0);
  const http::ByteRange farthest{asked.end, asked.end + ring::kMaxReadAheadBytes};
  if (call.location->is_head(asked)) {
    index_of(object);
    return {};
  }
  if (asked.size() == 0 || (farthest.end <= length && object.has(farthest))) return {};
  const auto [location, range] =
      call.worker.locator.locate_range(object.key(), asked.end - 1, call.client.viewer);
  if (range && (asked.end >= range->end || asked.end >= length)) return listed_after(location);
  if (range && range->end != http::kOpenEnd)
    return in_same_file(call, object, {asked.end, range->end}, Basis::manifest);
  return in_unlisted_ranges(call, object, asked, /*is_rendition=*/true);
}

// The manifest may have been another viewer's. So what the key leaves out comes from a manifest that has this
// viewer's very URL, or else from that URL itself. Another host gets none of it.
std::optional<std::string> listed_target(Call& call, const Successor& next, const Site& site,
                                         std::uint64_t offset) {
  const std::string own_key(call.key());
  const std::string own = http::without_parameters(call.request.target, http::is_players_parameter);
  const std::string_view scope = http::scope_of_key(own_key);
  const http::KeyRules& rules = site.settings.key;
  const Spelling spelling = call.location->spelling;
  if (spelling != Spelling::alike) {
    const bool has_secret = http::Unkeyed(own, http::target_of_key(own_key)).has_values();
    std::string key;
    for (const auto& listed :
         call.worker.locator.spelled_after(concat(scope, " ", own), offset, call.client.viewer, has_secret)) {
      const std::string_view target = http::target_of_key(listed.key);
      http::make_key(key, "", "", target, rules);
      if (http::scope_of_key(listed.key) == http::scope_of_key(next.key) &&
          http::target_of_key(key) == http::target_of_key(next.key))
        return std::string(target);
    }
    if (spelling == Spelling::each_its_own || !has_secret) return std::nullopt;
  }
  if (scope == http::scope_of_key(next.key))
    return http::spelled_like(own, http::target_of_key(next.key), rules);
  return http::spelled_like("/", http::target_of_key(next.key), rules);
}

}  // namespace

Successors successors_of(const Call& call, Object& object, http::ByteRange asked) {
  const Location& location = *call.location;
  switch (location.role) {
    case Location::Role::segment: return listed_after(location);
    case Location::Role::init: return {};
    case Location::Role::file: return in_listed_file(call, object, asked);
    default: break;
  }
  const bool is_file_in_ranges = location.place.shape == media::Shape::file && asked.end < object.length();
  return is_file_in_ranges ? in_unlisted_ranges(call, object, asked, /*is_rendition=*/false)
                           : hinted(call, object);
}

// A manifest may name any host, and a site for `*` takes any. So another host must be one that viewers do ask
// this cache for. Another site must be open to all, since this viewer was not checked against it.
std::optional<OriginRequest> request_for(Call& call, const Successor& successor, std::uint64_t offset) {
  if (!successor.target.empty()) return call.origin_request().for_read_ahead(successor.target);
  const Sites& sites = call.generation->sites;
  const std::string_view scope = http::scope_of_key(successor.key);
  const bool is_here = scope == http::scope_of_key(call.key());
  const Site* site = is_here ? call.site : sites.site_of(successor.key);
  if (!is_here && (site == nullptr || site->settings.is_forward || site->is_guarded() ||
                   !site->settings.read_ahead || !call.worker.locator.is_asked_for(scope)))
    return std::nullopt;
  const std::string host = is_here ? std::string(call.request.host) : sites.host_for(successor.key);
  const std::optional<std::string> target = listed_target(call, successor, *site, offset);
  if (!target || sites.match(host, *target, site->settings.is_forward) != site) return std::nullopt;
  if (is_here) return call.origin_request().for_read_ahead(*target);
  http::Request elsewhere = call.request;
  elsewhere.host = host;
  return OriginRequest(call.worker.loop_id, call.generation, *site, elsewhere, call.client_text(),
                       call.avoids_siblings)
      .for_read_ahead(*target);
}

}  // namespace ringcast
