// Whose request it is, which site it is for, and whether that site serves them.
#pragma once

#include "daemon/flow/call.h"

namespace ringcast {

// Believes X-Forwarded-For as far as trusted balancers vouch for it.
void identify_client(Call& call);

// Sets the call's site, if it has one, and takes the site's token out of the target.
void match_site(Call& call);

std::optional<Refusal> check_client(const Call& call);
std::optional<Refusal> check_tokens(Call& call);
// For another target of the call's site.
bool token_allows(const Call& call, const std::string& token, std::string_view target);

}  // namespace ringcast
