// Secrets, which come from the environment or from files and never from flags.
#pragma once

#include <string>
#include <string_view>

namespace ringcast {

struct SecretKind {
  const char* variable;  // If it is set, it takes the file's place. May be null.
  std::string_view noun;
  bool may_have_blanks;
};
inline constexpr SecretKind kAdminToken{
    .variable = "RINGCAST_ADMIN_TOKEN", .noun = "admin token", .may_have_blanks = false};
inline constexpr SecretKind kPeerSecret{
    .variable = "RINGCAST_PEER_SECRET", .noun = "peer secret", .may_have_blanks = true};
inline constexpr SecretKind kSiblingSecret{
    .variable = nullptr, .noun = "peer secret", .may_have_blanks = true};

// Empty if there is neither. Throws UsageError.
std::string read_secret(const SecretKind& kind, const std::string& file);

}  // namespace ringcast
