#include "core/http/metadata.h"

#include <array>

namespace ringcast::http {
namespace {

// These describe one message's body, not the object.
bool is_about_body(const Field& field) {
  return is_one_of(field.name, std::array{"Content-MD5", "Content-Digest", "Content-Range"});
}

Fields storable_fields(const Response& response) {
  static constexpr auto kPerTransfer =
      std::to_array<std::string_view>({"Age", "Content-Length", "Accept-Ranges"});
  std::vector<Field> kept;
  for (const Field& field : response.fields) {
    const bool is_about_a_part = response.status == 206
                                     ? is_about_body(field)
                                     : response.status == 200 && iequals(field.name, "Content-Range") &&
                                           parse_content_range(field.value);
    if (!is_one_of(field.name, kPerTransfer) && !is_about_a_part) kept.push_back(field);
  }
  if (response.status == 200 || response.status == 206) kept.push_back({"Accept-Ranges", "bytes"});
  return Fields(kept);
}

}  // namespace

Metadata::Metadata(const Response& response, const Freshness& its_freshness)
    : status(response.status == 206 ? 200 : response.status),
      reason(response.status == 206 ? "OK" : response.reason),
      fields(storable_fields(response)),
      has_body_fields(std::ranges::any_of(fields.span(), is_about_body)),
      validators(Validators::of(response.fields)),
      freshness(its_freshness) {}

Metadata Metadata::as_excerpt(const ContentRange& part) const {
  std::string line;
  append_content_range(line, part.range, part.length);
  std::string_view lines = line;
  std::vector<Field> all(fields.span().begin(), fields.span().end());
  all.push_back(take_field_line(lines));
  Metadata excerpt = *this;
  excerpt.status = 206;
  excerpt.reason = "Partial Content";
  excerpt.fields = Fields(all);
  excerpt.has_body_fields = true;
  return excerpt;
}

std::size_t Metadata::heap_bytes() const {
  return sizeof(Metadata) + reason.size() + fields.heap_bytes() + validators.etag.size() +
         validators.encoding.size();
}

std::vector<Field> updated_fields(const Metadata& stored, FieldSpan not_modified) {
  // The stored bytes depend on these, so a 304 can't change them.
  static constexpr auto kFixed = std::to_array<std::string_view>(
      {"Content-Length", "Content-Range", "Content-Encoding", "Content-MD5", "Content-Digest", "ETag"});
  std::vector<Field> fields;
  for (const Field& field : stored.fields.span()) {
    if (is_one_of(field.name, kFixed) || !has(not_modified, field.name)) fields.push_back(field);
  }
  for (const Field& field : not_modified) {
    if (!is_one_of(field.name, kFixed)) fields.push_back(field);
  }
  return fields;
}

void append_fields_without(std::string& out, const Metadata& stored,
                           std::initializer_list<std::string_view> omitted) {
  if (omitted.size() == 0 && !stored.has_body_fields) return append(out, stored.fields.lines());
  for (const Field& field : stored.fields.span()) {
    if (!is_about_body(field) && !is_one_of(field.name, omitted))
      append(out, field.name, ": ", field.value, "\r\n");
  }
}

}  // namespace ringcast::http
