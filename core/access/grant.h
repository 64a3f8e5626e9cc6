// What a token allows, once its signature has been verified.
#pragma once

#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "core/access/ip.h"

namespace re2 {
class RE2;
}

namespace ringcast::access {

inline constexpr std::size_t kMaxTokenBytes = 8192;

// A request, with its token taken out.
struct Attempt {
  bool is_https = false;
  std::string_view host;
  std::optional<std::uint16_t> port;
  std::string_view target;
  Ip client;
  double time = 0;  // In seconds since 1970.
};

// What a token asks of the one that follows it.
struct Renewal {
  std::string claims;  // Its own, as JSON.
  double seconds = 0;
  std::size_t depth = 0;  // The segments of the path that the cookie is for.
};

struct Grant {
  // Empty if the attempt is allowed, and otherwise why it isn't.
  [[nodiscard]] std::string_view objection_to(const Attempt& attempt) const;

  std::string_view fault{};  // Why the token allows nothing.
  double not_before = 0;
  double expires = std::numeric_limits<double>::infinity();
  std::optional<Network> clients{};
  // The first of these that is set says which URLs it is for.
  std::shared_ptr<const re2::RE2> url_pattern{};
  std::string url_hash{};
  std::string path_prefix{};
  std::optional<Renewal> renewal{};
};

struct Unsigned {
  std::string target;  // Without any parameter of the token's name, in the path or in the query.
  std::string token;   // The value of the first.
  std::size_t count = 0;
};
Unsigned take_token(std::string_view target, std::string_view name);

}  // namespace ringcast::access
