#include "daemon/admin/whereabouts.h"

#include "core/base/display.h"
#include "daemon/admin/title_names.h"

namespace ringcast {
namespace {

std::string_view why_no_title(const Location& location, const Object* object) {
  if (location.role == Location::Role::manifest)
    return "it is a manifest that has not been read here, or could not be";
  if (location.is_listed()) return "the manifest that listed it has moved on, or has been forgotten";
  if (location.place.shape == media::Shape::segments)
    return "no manifest that has passed through lists it, so it is placed by the number in its URL";
  if (object != nullptr && location.place.shape == media::Shape::file)
    return "no manifest that has passed through lists it, so it is followed by offset, as a title of its own";
  return "no manifest that has passed through lists it";
}

std::string_view why_no_next(const Location& location, const Site& site) {
  if (!site.settings.read_ahead) return "the site has read_ahead: false";
  switch (location.role) {
    case Location::Role::manifest: return "a manifest doesn't show which rendition a player will choose";
    case Location::Role::init: return "an init segment doesn't show where a player will begin";
    case Location::Role::file: return "it depends on the range: the next one in the file is read";
    case Location::Role::segment:
      if (location.is_shared) return "it depends on the viewer, and on the manifest that it has";
      return location.is_live ? "it is at the live edge, or what follows is on a host that no site serves"
                              : "it is the last, or what follows is on a host that no site serves";
    default: return "with no manifest, only a player's hint or a run of ranges shows what follows";
  }
}

}  // namespace

void add_whereabouts(boost::json::object& answer, Locator& locator, const Subject& subject,
                     const Object* object) {
  const Location location = locator.explain(subject.key, object);
  Locator::Caption caption = locator.caption_of(subject.key);
  if (caption.manifest.empty()) caption = locator.caption_of(location.place.ring, location.place.rendition);
  if (caption.manifest.empty()) {
    answer["why_no_title"] = why_no_title(location, object);
  } else {
    answer["title"] = printable(shown_url(caption.manifest, caption.is_private));
  }
  if (!caption.rendition.empty())
    answer["rendition"] = printable(shown_path(caption.rendition, caption.is_private));
  if (caption.bits_per_second > 0) answer["bits_per_second"] = caption.bits_per_second;
  if (location.place.shape == media::Shape::segments) answer["position"] = location.place.position;
  if (location.is_shared) answer["shared"] = true;

  if (location.next.empty() || !subject.site->settings.read_ahead) {
    answer["why_no_next"] = why_no_next(location, *subject.site);
    return;
  }
  const auto& [key, range] = location.next.back();
  answer["next"] = printable(shown_url(key, caption.is_private));
  if (range) answer["next_range"] = http::format_range({*range}).substr(std::string_view("bytes=").size());
}

}  // namespace ringcast
