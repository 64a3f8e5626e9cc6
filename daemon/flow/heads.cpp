#include "daemon/flow/heads.h"

#include <fmt/format.h>

#include <random>

namespace ringcast {
namespace {

// What has only just come from the origin still has an age of 0.
constexpr Duration kAgeSlack{100};

}  // namespace

Multipart::Multipart(const http::Metadata& metadata, std::uint64_t object_length)
    : object_length_(object_length) {
  thread_local std::mt19937_64 random(std::random_device{}());
  boundary_ = fmt::format("{:016x}{:016x}", random(), random());
  if (const auto type = http::find(metadata.fields.span(), "Content-Type")) {
    type_line_ = concat("Content-Type: ", *type, "\r\n");
  }
}

std::string Multipart::before(http::ByteRange range) const {
  std::string text = concat("\r\n--", boundary_, "\r\n", type_line_);
  http::append_content_range(text, range, object_length_);
  return text += "\r\n";
}

std::uint64_t Multipart::body_length(const http::ByteRanges& ranges) const {
  std::uint64_t length = after_last().size();
  for (const http::ByteRange& range : ranges) length += before(range).size() + range.size();
  return length;
}

void write_head(Call& call, const http::Metadata& metadata, const http::Selection& selection,
                std::optional<std::uint64_t> length, const Multipart* multipart) {
  using enum http::Selection::Kind;
  unsigned status = selection.kind == partial ? 206 : metadata.status;
  if (selection.kind == not_modified) status = 304;
  if (selection.kind == unsatisfiable) status = 416;
  std::string& head =
      call.exchange.begin_head(status, selection.kind == whole ? std::string_view(metadata.reason) : "");

  std::optional<std::uint64_t> body_length = length;
  if (selection.kind == whole) {
    head += metadata.fields.lines();
  } else if (multipart != nullptr) {
    http::append_fields_without(head, metadata, {"Content-Type"});
    append(head, "Content-Type: ", multipart->content_type(), "\r\n");
    body_length = multipart->body_length(selection.ranges);
  } else if (selection.kind == partial) {
    http::append_fields_without(head, metadata, {});
    http::append_content_range(head, selection.ranges.front(), length);
    if (length || !http::is_live_range(selection.ranges.front()))
      body_length = selection.ranges.front().size();
  } else if (selection.kind == not_modified) {
    http::append_fields_without(head, metadata, {"Content-Type", "Content-Encoding", "Content-Language"});
  } else {
    // Without a lifetime, so that no cache behind this one keeps it.
    http::append_fields_without(head, metadata,
                                {"Content-Type", "Content-Encoding", "Cache-Control", "CDN-Cache-Control",
                                 "Surrogate-Control", "Expires"});
    append(head, "Content-Range: bytes */", length.value_or(0), "\r\n");
    body_length = 0;
  }
  if (selection.ranges.size() == 1) call.outcome.part = {selection.ranges.front(), length};
  if (selection.kind == whole && metadata.is_excerpt()) call.outcome.part = metadata.excerpt();

  // Age says that the origin didn't make this response for this request, so a fresh fetch has none of its
  // own.
  const Instant now = call.outcome.forwarded.empty() ? call.exchange.arrived() : net::now();
  if (call.asker().sibling() != nullptr) {
    // Rounded up, so that no hop makes an object younger.
    append(head,
           "Age: ", std::chrono::ceil<std::chrono::seconds>(metadata.freshness.age(now) - kAgeSlack).count(),
           "\r\n");
    return call.asker().sibling()->end_head(
        head, {status == 304 ? std::nullopt : body_length, call.outcome.result == Result::hit});
  }
  const auto age = std::chrono::floor<std::chrono::seconds>(metadata.freshness.age(now)).count();
  if (age > 0 || call.outcome.origin_status == 0 || call.outcome.result == Result::collapsed)
    append(head, "Age: ", age, "\r\n");
  if (call.outcome.result != Result::pass) call.outcome.time_left = metadata.freshness.time_left(now);
  call.append_trace(head);
  call.exchange.end_head(body_length);
}

}  // namespace ringcast
