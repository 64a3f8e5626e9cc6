// The request fields that choose among the variants of one key (RFC 9111 section 4.1).
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/http/fields.h"

namespace ringcast::http {

inline constexpr std::size_t kMaxVaryFields = 32;
inline constexpr std::string_view kByCoding = "accept-encoding";
inline constexpr std::string_view kByScheme = "x-forwarded-proto";

class Vary {
 public:
  // Nothing if no later request can be known to match: `Vary: *`, a field that the proxy itself writes, or
  // more than kMaxVaryFields. An encoded response varies on Accept-Encoding whether it says so or not.
  static std::optional<Vary> of(FieldSpan response);

  // From what joined() gave.
  static Vary named(std::string_view joined);
  [[nodiscard]] std::string joined() const;
  // Names are in lower case.
  void add(std::string_view name);
  void remove(std::string_view name) { std::erase(names_, name); }
  // Whether the response names the same fields, but for those that the cache adds or removes by itself.
  [[nodiscard]] bool is_as_in(FieldSpan response) const;

  // Equal for two requests exactly when they may share a response.
  [[nodiscard]] std::string variant(FieldSpan request) const;
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  [[nodiscard]] std::size_t heap_bytes() const;
  bool operator==(const Vary&) const = default;

 private:
  std::vector<std::string> names_;
};

}  // namespace ringcast::http
