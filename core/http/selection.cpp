#include "core/http/selection.h"

#include "core/http/date.h"
#include "core/http/url.h"
#include "core/media/content.h"

namespace ringcast::http {
namespace {

using TagComparison = bool (*)(std::string_view, std::string_view);

bool lists_tag(const Request& request, std::string_view name, std::string_view etag, TagComparison matches) {
  return std::ranges::any_of(members(request.fields, name),
                             [&](std::string_view tag) { return tag == "*" || matches(tag, etag); });
}

bool origin_preconditions_hold(const Request& request, const Validators& validators) {
  if (has(request.fields, "If-Match")) return lists_tag(request, "If-Match", validators.etag, strong_match);
  const auto since = find_date(request.fields, "If-Unmodified-Since");
  return !since || (validators.last_modified && *validators.last_modified <= *since);
}

// A live manifest changes within a second, and some origins never move its date. That holds for its last
// change too, which makes it a finished one.
bool date_proves_sameness(const Request& request, const Metadata& metadata) {
  if (metadata.freshness.live) return false;
  const std::string_view type = find(metadata.fields.span(), "Content-Type").value_or("");
  return (metadata.freshness.reusable && metadata.validators.date_is_strong) ||
         media::classify(type, path_of(request.target)) != media::Content::manifest;
}

bool client_is_current(const Request& request, const Metadata& metadata) {
  if (has(request.fields, "If-None-Match")) {
    return lists_tag(request, "If-None-Match", metadata.validators.etag, weak_match);
  }
  if (!date_proves_sameness(request, metadata)) return false;
  const auto since = find_date(request.fields, "If-Modified-Since");
  auto modified = metadata.validators.last_modified;
  if (!modified) modified = find_date(metadata.fields.span(), "Date");
  return since && modified && *modified <= *since;
}

bool if_range_holds(std::string_view condition, const Validators& validators) {
  if (const auto date = parse_date(condition))
    return validators.date_is_strong && date == validators.last_modified;
  return strong_match(condition, validators.etag);
}

}  // namespace

Selection select(const Request& request, const Wants& wants, const Metadata& metadata,
                 std::optional<std::uint64_t> length) {
  using enum Selection::Kind;
  if (metadata.status / 100 == 2) {
    if (wants.origin_conditional && !origin_preconditions_hold(request, metadata.validators)) {
      return {ask_origin, {}};
    }
    if (wants.conditional && client_is_current(request, metadata)) return {not_modified, {}};
  }
  const bool ranged = !wants.ranges.specs.empty() && metadata.status == 200 &&
                      (!wants.if_range || if_range_holds(*wants.if_range, metadata.validators));
  if (!ranged || !length || *length == 0) return {whole, {ByteRange{0, length.value_or(kOpenEnd)}}};
  ByteRanges ranges = resolve(wants.ranges, *length);
  return {ranges.empty() ? unsatisfiable : partial, std::move(ranges)};
}

}  // namespace ringcast::http
