#include "daemon/fetch/assessment.h"

#include "core/http/url.h"
#include "core/media/content.h"
#include "daemon/fetch/manifest_check.h"

namespace ringcast {

Assessment assess(const OriginRequest& request, http::Response response, Provenance provenance) {
  const Site& site = request.site();
  const http::Wants credentials = request.credentials();
  http::LifetimeTerms terms = site.lifetime_terms(request.target(), response);
  terms.is_from_sibling = provenance.is_from_sibling;
  std::optional<http::Unstored> unstored = http::why_unstorable(credentials, response, terms);
  std::vector<http::Field> without_cookies(response.fields.begin(), response.fields.end());
  if (unstored == http::Unstored::set_cookie && site.settings.strip_set_cookie) {
    std::erase_if(without_cookies,
                  [](const http::Field& field) { return iequals(field.name, "Set-Cookie"); });
    response.fields = without_cookies;
    unstored = http::why_unstorable(credentials, response, terms);
  }
  http::Freshness freshness =
      http::compute_freshness(credentials, response, terms, provenance.requested, net::this_moment());
  freshness.live = presumed_live_lifetime(response.fields, request.target());
  return {unstored, std::make_shared<http::Metadata>(response, freshness)};
}

bool is_personal(const OriginRequest& request, const http::Response& response,
                 const http::LifetimeTerms& terms) {
  const auto reason = http::why_personal(request.credentials(), response, terms);
  return reason && !(reason == http::Unstored::set_cookie && request.site().settings.strip_set_cookie);
}

// Servers say that everything varies by coding, and never compress video. A manifest or a redirect may hold
// URLs with the client's scheme, and servers never say so.
std::optional<http::Vary> vary_of(const http::Response& response, std::string_view target,
                                  http::FieldSpan request) {
  std::optional<http::Vary> vary = http::Vary::of(response.fields);
  if (!vary) return vary;
  const std::string_view type = http::find(response.fields, "Content-Type").value_or("");
  const media::Content content = media::classify(type, http::path_of(target));
  const bool is_binary = (content == media::Content::media && !iends_with(http::path_of(target), "vtt") &&
                          !istarts_with(type, "text/vtt")) ||
                         (content == media::Content::other && iends_with(type, "/octet-stream"));
  const bool was_left_plain = std::ranges::any_of(
      http::members(request, "Accept-Encoding"), [](std::string_view each) { return iequals(each, "gzip"); });
  if (http::Validators::of(response.fields).encoding.empty() && (is_binary || was_left_plain))
    vary->remove(http::kByCoding);
  if (content == media::Content::manifest || response.status / 100 == 3) vary->add(http::kByScheme);
  return vary;
}

MetadataPtr renew_object(Index& index, const Index::Found& stored, const OriginRequest& request,
                         http::FieldSpan fields, Provenance provenance) {
  Object& object = *stored.object;
  const http::Metadata& old = *stored.metadata;
  const std::vector<http::Field> updated = http::updated_fields(old, fields);
  const auto [unstored, metadata] =
      assess(request, {old.status, old.reason, updated, object.length()}, provenance);
  const http::Validators newer = std::exchange(metadata->validators, old.validators);
  if (http::strong_match(old.validators.etag, http::find(fields, "ETag").value_or(""))) {
    metadata->validators.last_modified = newer.last_modified;
    metadata->validators.date_is_strong = newer.date_is_strong;
  }
  metadata->freshness.live = object.metadata()->freshness.live;
  if (!unstored && object.identity().vary.is_as_in(updated)) {
    object.renew(metadata);
    return metadata;
  }
  // These fields are for the one viewer who asked. A cookie or credentials say nothing against the stored
  // ones.
  metadata->freshness.reusable = false;
  if (unstored != http::Unstored::set_cookie && unstored != http::Unstored::authorization)
    index.retire(object);
  return metadata;
}

// Servers often answer a HEAD without the encoding that they would give a GET, which says nothing of a
// change.
void update_from_head(Index& index, const Index::Found& stored, const OriginRequest& request,
                      const http::Response& response, Instant requested) {
  const http::Validators& old = stored.metadata->validators;
  const http::Validators validators = http::Validators::of(response.fields);
  if (response.status != 200 || stored.metadata->status != 200 || request.credentials().authorization ||
      validators.encoding != old.encoding)
    return;
  const http::VersionMatch match = http::compare_head(old, validators, request.site().settings.versions);
  const auto length = stored.object->length();
  if (match == http::VersionMatch::different ||
      (length && response.content_length && response.content_length != length))
    return index.retire(*stored.object);
  if (match == http::VersionMatch::same) renew_object(index, stored, request, response.fields, {requested});
}

}  // namespace ringcast
