#include "core/http/validators.h"

#include "core/base/text.h"
#include "core/http/date.h"

namespace ringcast::http {
namespace {

std::string_view opaque_tag(std::string_view etag) { return etag.starts_with("W/") ? etag.substr(2) : etag; }

bool goes_by_etag(const Validators& validators, VersionRule rule) {
  return !validators.etag.empty() && (rule != VersionRule::date_length || !validators.last_modified);
}

bool dates_differ(const Validators& a, const Validators& b) {
  return a.last_modified && b.last_modified && a.last_modified != b.last_modified;
}

}  // namespace

bool strong_match(std::string_view a, std::string_view b) {
  return !a.empty() && !a.starts_with("W/") && a == b;
}

bool weak_match(std::string_view a, std::string_view b) {
  return !a.empty() && opaque_tag(a) == opaque_tag(b);
}

Validators Validators::of(FieldSpan fields) {
  Validators validators;
  validators.etag = find(fields, "ETag").value_or("");
  validators.encoding = lowered(join(members(fields, "Content-Encoding"), ","));
  if (validators.encoding == "identity") validators.encoding.clear();
  validators.last_modified = find_date(fields, "Last-Modified");
  const auto date = find_date(fields, "Date");
  validators.date_is_strong = validators.last_modified && date && *validators.last_modified < *date;
  return validators;
}

bool Validators::can_join(VersionRule rule) const {
  return is_strong(rule) || (rule == VersionRule::length && encoding.empty());
}

bool Validators::is_strong(VersionRule rule) const {
  if (goes_by_etag(*this, rule) && has_strong_etag()) return true;
  // Compressing the same file twice need not give the same bytes.
  return date_is_strong && encoding.empty();
}

// An ETag without quotes would be taken for a date, and so match nothing.
std::string Validators::if_range_line(VersionRule rule) const {
  if (goes_by_etag(*this, rule)) return etag.starts_with('"') ? concat("If-Range: ", etag, "\r\n") : "";
  return last_modified && date_is_strong ? concat("If-Range: ", format_date(*last_modified), "\r\n") : "";
}

std::string Validators::revalidation_lines(VersionRule rule) const {
  std::string lines;
  if (goes_by_etag(*this, rule)) append(lines, "If-None-Match: ", etag, "\r\n");
  if (last_modified && date_is_strong)
    append(lines, "If-Modified-Since: ", format_date(*last_modified), "\r\n");
  return lines;
}

VersionMatch compare_versions(const Validators& stored, const Validators& answer, VersionRule rule) {
  if (stored.encoding != answer.encoding) return VersionMatch::different;
  const bool by_etag = goes_by_etag(stored, rule);
  if (by_etag && strong_match(stored.etag, answer.etag)) return VersionMatch::same;
  // A weak date may be only the time of the response.
  if (stored.can_join(rule) && !stored.is_strong(rule) && stored.etag == answer.etag &&
      !(answer.date_is_strong && dates_differ(stored, answer)))
    return VersionMatch::same;
  if (dates_differ(stored, answer) || (by_etag && stored.etag != answer.etag)) return VersionMatch::unproven;
  return stored.is_strong(rule) && answer.last_modified ? VersionMatch::same : VersionMatch::unproven;
}

bool confirms(const Validators& stored, const Validators& not_modified, VersionRule rule) {
  if (goes_by_etag(stored, rule) && !not_modified.etag.empty())
    return weak_match(stored.etag, not_modified.etag);
  if (rule != VersionRule::date_length && stored.etag.empty() && not_modified.has_strong_etag()) return false;
  return !dates_differ(stored, not_modified);
}

VersionMatch compare_head(const Validators& stored, const Validators& head, VersionRule rule) {
  if (!confirms(stored, head, rule) || dates_differ(stored, head)) return VersionMatch::different;
  const bool is_proved =
      (goes_by_etag(stored, rule) && !head.etag.empty()) || (stored.date_is_strong && head.last_modified);
  return is_proved ? VersionMatch::same : VersionMatch::unproven;
}

}  // namespace ringcast::http
