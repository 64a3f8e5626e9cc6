#include <array>

#include "core/policy/policy.h"

namespace ringcast::policy {

using Make = std::remove_pointer_t<Factory>;
// NOLINTBEGIN(readability-redundant-declaration): only some are defined before this in the folder's unit.
Make make_ring, make_mcc, make_partial, make_partial_hit, make_pop, make_lru, make_lfu, make_gdsp, make_lsb,
    make_s3fifo;
// NOLINTEND(readability-redundant-declaration)

namespace {

struct NamedPolicy {
  std::string_view name;
  Factory make;
};

constexpr std::array kPolicies = {
    NamedPolicy{"ring", make_ring},       NamedPolicy{"mcc", make_mcc},
    NamedPolicy{"partial", make_partial}, NamedPolicy{"partial-hit", make_partial_hit},
    NamedPolicy{"pop", make_pop},         NamedPolicy{"lru", make_lru},
    NamedPolicy{"lfu", make_lfu},         NamedPolicy{"gdsp", make_gdsp},
    NamedPolicy{"lsb", make_lsb},         NamedPolicy{"s3fifo", make_s3fifo},
};

}  // namespace

std::vector<std::string_view> policy_names() {
  std::vector<std::string_view> names;
  names.reserve(kPolicies.size());
  for (const NamedPolicy& each : kPolicies) names.push_back(each.name);
  return names;
}

Factory find_policy(std::string_view name) {
  const auto* const found = std::ranges::find(kPolicies, name, &NamedPolicy::name);
  return found == kPolicies.end() ? nullptr : found->make;
}

}  // namespace ringcast::policy
