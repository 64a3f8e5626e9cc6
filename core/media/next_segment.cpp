#include "core/media/next_segment.h"

#include "core/base/text.h"
#include "core/http/url.h"

namespace ringcast::media {
namespace {

// Its own, unless a new period has a shorter ladder: a viewer then takes the nearest rung that goes on.
const Rendition* rendition_after(const Match& match, std::uint64_t position) {
  const auto has_next = [position](const Rendition& each) {
    return position + 1 < each.end_position && each.segments.first_from(position + 1) == position + 1;
  };
  const Rendition& own = match.rendition();
  if (has_next(own)) return &own;
  const auto distance = [&own](const Rendition& each) {
    return std::max(each.bits_per_second, own.bits_per_second) -
           std::min(each.bits_per_second, own.bits_per_second);
  };
  const Rendition* nearest = nullptr;
  for (const Rendition& other : match.stored->manifest.renditions) {
    if (other.group == own.group && other.mirror == own.mirror && has_next(other) &&
        other.segments.stem(position) != other.segments.stem(position + 1) &&
        (nearest == nullptr || distance(other) < distance(*nearest)))
      nearest = &other;
  }
  return nearest;
}

// The query that goes with the next path, for a viewer whose own is not the listed one. Nothing if each
// segment has another, and the viewer's has no part of that.
std::optional<std::string> query_after(std::string_view own, std::string_view listed, std::string_view next) {
  if (listed == next) return std::string(own);
  const bool adds_to_listed =
      listed.empty() || (own.starts_with(listed) && own.substr(listed.size()).starts_with('&'));
  if (!adds_to_listed) return next.empty() ? std::optional(std::string()) : std::nullopt;
  own.remove_prefix(listed.empty() ? 0 : listed.size() + 1);
  return concat(next, next.empty() || own.empty() ? "" : "&", own);
}

}  // namespace

void add_next(Listing& listing, const Match& match, std::uint64_t position, std::string_view key,
              bool holds_manifest) {
  const Rendition* rendition = rendition_after(match, position);
  if (rendition == nullptr) return;
  const bool may_have_tokens = match.stored->copy.owner != 0 || !http::query_of(match.stored->key).empty();
  const std::string listed =
      listing.is_exact ? "" : match.rendition().segments.at(position).value_or(Segment{}).target;
  const auto next_of = [&](const Segments& segments) -> std::optional<Listing::Next> {
    std::optional<Segment> segment = segments.at(position + 1);
    if (!segment) return std::nullopt;
    if (!listing.is_exact) {
      const auto query =
          query_after(http::query_of(key), http::query_of(listed), http::query_of(segment->target));
      if (!query) return std::nullopt;
      segment->target = concat(http::path_of(segment->target), query->empty() ? "" : "?", *query);
    }
    const bool lends = may_have_tokens && !http::query_of(segment->target).empty() &&
                       http::query_of(listing.is_exact ? key : listed).empty() &&
                       http::query_of(segment->target) != http::query_of(key);
    listing.is_shared = listing.is_shared || lends;
    if ((lends && !holds_manifest) || (segment->target == key && !segment->range)) return std::nullopt;
    return Listing::Next{std::move(segment->target), segment->range};
  };
  listing.next = next_of(rendition->segments);
  listing.next_init = next_of(rendition->lead_ins);
}

}  // namespace ringcast::media
