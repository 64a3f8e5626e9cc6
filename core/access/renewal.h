// Tokens that travel in a cookie, and are renewed with each response (RFC 9246 section 3).
#pragma once

#include "core/access/grant.h"
#include "core/access/keys.h"

namespace ringcast::access {

// A browser sends one for each path that it has been given a cookie for, the longest first.
inline constexpr std::size_t kMaxCookieTokens = 4;

// Adds the values of the cookies with this name to `tokens`, and returns the other cookies.
std::string take_cookie_tokens(std::string_view cookies, std::string_view name,
                               std::vector<std::string>& tokens);

// The field lines that give a client its next token, in the cookie `name`. Empty if the grant asks for none,
// or no key renews. `client_path` is the request's, as the client spelt it.
std::string renewal_lines(const Grant& grant, const Keys& keys, const Attempt& attempt, std::string_view name,
                          std::string_view client_path);

}  // namespace ringcast::access
