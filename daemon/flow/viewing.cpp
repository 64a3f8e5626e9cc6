#include "daemon/flow/viewing.h"

#include "core/http/url.h"

namespace ringcast {
namespace {

// What the key leaves out of the query is this viewer's own.
ClientUrl impersonal_url(const Call& call, const Object& object) {
  const std::string_view query = http::query_of(http::target_of_key(object.key()));
  return {std::string(call.request.host),
          call.keying.named_port != 0 ? call.keying.named_port : std::uint16_t{80},
          concat(http::path_of(call.request.target), query.empty() ? "" : "?", query), call.client.is_https};
}

void note_for_filling(Call& call, const Object& object, const http::Metadata& metadata,
                      http::ByteRange asked) {
  using enum Location::Role;
  const Location& location = *call.location;
  const media::Place& place = location.place;
  const bool is_lone_file = location.role == unlisted && place.shape == media::Shape::file &&
                            (location.own_name == 0 || !call.wants.ranges.specs.empty());
  const bool is_polled = metadata.freshness.live && call.outcome.result == Result::hit;
  if (asked.begin == 0 && (is_lone_file || (location.role == manifest && !is_polled)))
    call.worker.starts.add({object.key(), impersonal_url(call, object), call.client.viewer});
  const bool is_last =
      is_lone_file || location.role == file || (location.role == segment && place.position == place.last);
  if (is_last && asked.end >= object.extent().end())
    call.worker.starts.add({.key = object.key(), .layer = place.layer});
}

}  // namespace

void note_viewer(Call& call, Object& object, const http::Metadata& metadata, Instant now) {
  const auto& specs = call.wants.ranges.specs;
  if (metadata.status != 200 || (!specs.empty() && specs.front().suffix)) return;
  const http::ByteRange asked = specs.empty() ? http::ByteRange{0, http::kOpenEnd} : specs.front().range;
  if (call.location->own_name != 0 && asked.contains({0, object.extent().end()}))
    call.location = call.worker.locator.follow_whole(object, call.location, call.client.viewer, now);
  const config::Site& settings = call.site->settings;
  if (call.config().fill.window.is_set() && !call.wants.authorization && !settings.signing.goes_to_origin &&
      settings.read_ahead)
    note_for_filling(call, object, metadata, asked);
}

}  // namespace ringcast
