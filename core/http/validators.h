// Validators (RFC 9110 section 8.8), and when two responses are provably the same bytes.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "core/base/time.h"
#include "core/http/fields.h"

namespace ringcast::http {

bool strong_match(std::string_view a, std::string_view b);
bool weak_match(std::string_view a, std::string_view b);

// What identifies a version of an object.
enum class VersionRule : std::uint8_t {
  strict,       // The ETag, or failing that the date, with the length.
  date_length,  // The date and the length: for origins whose servers each make their own ETags.
  length,       // As `strict`, and the length alone where there is no validator to go by.
};

struct Validators {
  std::string etag;
  std::string encoding;  // Content-Encoding in lower case; empty for none.
  std::optional<Date> last_modified;
  // A date is strong if it is a second older than the response: no later change can carry the same one.
  bool date_is_strong = false;

  static Validators of(FieldSpan fields);

  [[nodiscard]] bool has_strong_etag() const { return strong_match(etag, etag); }
  // Whether a validator names exactly these bytes.
  [[nodiscard]] bool is_strong(VersionRule rule) const;
  // Whether bytes from another response can be proved to belong to this version.
  [[nodiscard]] bool can_join(VersionRule rule) const;
  // The field lines that ask for a range of this version only, and those that ask whether it is current.
  [[nodiscard]] std::string if_range_line(VersionRule rule) const;
  [[nodiscard]] std::string revalidation_lines(VersionRule rule) const;
};

enum class VersionMatch : std::uint8_t {
  same,
  different,
  unproven,  // A validator differs or is missing. Another server of the origin may have answered.
};

VersionMatch compare_versions(const Validators& stored, const Validators& answer, VersionRule rule);

// Whether a 304 with these validators speaks of the stored version (RFC 9111 section 4.3.4).
bool confirms(const Validators& stored, const Validators& not_modified, VersionRule rule);

// The same for the answer to a HEAD (RFC 9111 section 4.3.5).
VersionMatch compare_head(const Validators& stored, const Validators& head, VersionRule rule);

}  // namespace ringcast::http
