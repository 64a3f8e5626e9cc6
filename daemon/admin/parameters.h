// The query of a request to the admin API. Each of these throws UsageError.
#pragma once

#include <initializer_list>

#include "core/http/message.h"
#include "daemon/site/subject.h"

namespace ringcast {

inline constexpr std::string_view kUsualWarmingRate = "100Mbit";
inline constexpr std::string_view kUsualExpectedViews = "20";

class Parameters {
 public:
  // A name that isn't `known` is refused, since a misspelt one would change what is purged.
  Parameters(std::string_view target, std::initializer_list<std::string_view> known);

  // The parameter `url`, which some site must serve.
  [[nodiscard]] ClientUrl client_url(const Generation& generation, bool is_prefix = false) const;
  [[nodiscard]] bool flag(std::string_view name) const;
  // Of the parameter `rate`; 0 for no limit.
  [[nodiscard]] std::uint64_t bits_per_second() const;
  [[nodiscard]] unsigned views() const;
  // One for each parameter `header`.
  [[nodiscard]] http::Fields fields() const;

 private:
  [[nodiscard]] std::optional<std::string> find(std::string_view name) const;

  std::vector<std::pair<std::string_view, std::string>> all_;
};

}  // namespace ringcast
