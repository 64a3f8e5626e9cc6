#include "daemon/cache/description.h"

#include "core/base/packing.h"
#include "net/io/loop.h"

namespace ringcast {
namespace {

struct SavedField {
  std::string name;
  std::string value;

  static void members(auto& self, auto& each) { each(self.name, self.value); }
};

struct SavedDescription {
  std::uint16_t status = 0;
  std::string reason;
  std::vector<SavedField> fields;
  bool origin_ignored_range = false;
  http::Validators validators;
  std::optional<std::chrono::seconds> last_modified;
  Duration received{};  // Since 1970.
  http::Freshness freshness;

  static void members(auto& self, auto& each) {
    auto& validators = self.validators;
    auto& freshness = self.freshness;
    each(self.status, self.reason, self.fields, self.origin_ignored_range, validators.etag,
         validators.encoding, self.last_modified, validators.date_is_strong, self.received,
         freshness.initial_age, freshness.lifetime, freshness.heuristic, freshness.live, freshness.reusable,
         freshness.must_revalidate, freshness.serves_authorized, freshness.while_revalidating,
         freshness.if_error);
  }
};

Duration since_1970(Instant instant) {
  return std::chrono::floor<Duration>(std::chrono::system_clock::now().time_since_epoch() -
                                      (net::now() - instant));
}

}  // namespace

std::string encode_description(const http::Metadata& metadata, bool origin_ignored_range) {
  SavedDescription saved{static_cast<std::uint16_t>(metadata.status),
                         metadata.reason,
                         {},
                         origin_ignored_range,
                         metadata.validators,
                         std::nullopt,
                         since_1970(metadata.freshness.received),
                         metadata.freshness};
  for (const auto& [name, value] : metadata.fields.span())
    saved.fields.push_back({std::string(name), std::string(value)});
  if (const auto& date = metadata.validators.last_modified) saved.last_modified = date->time_since_epoch();
  return pack(saved);
}

std::optional<Description> decode_description(std::string_view text) {
  using namespace std::chrono_literals;
  auto saved = unpack<SavedDescription>(text);
  if (!saved) return std::nullopt;
  const Instant now = net::now();
  const Duration passed = since_1970(now) - saved->received;
  saved->freshness.received = now - std::max(passed, 0ms);
  // The clock has been set back, so its age is unknown.
  if (passed < -1s) saved->freshness.initial_age += saved->freshness.lifetime + 1s;

  std::vector<http::Field> fields;
  fields.reserve(saved->fields.size());
  for (const SavedField& field : saved->fields) fields.push_back({field.name, field.value});
  Description description{{{saved->status, saved->reason, fields, std::nullopt}, saved->freshness},
                          saved->origin_ignored_range};
  description.metadata.validators = saved->validators;
  if (saved->last_modified) description.metadata.validators.last_modified = Date(*saved->last_modified);
  return description;
}

}  // namespace ringcast
