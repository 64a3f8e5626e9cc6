// What siblings call objects and slots. docs/sibling-protocol.md defines each of these.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace ringcast::peer {

// A sibling, in the ledger and on flash. Never 0.
using NodeId = std::uint32_t;
NodeId id_of(std::string_view name);

// The part of a cache key that means the same on every node: without the site, unless it has no host.
std::string_view shared_name(std::string_view key);

// What is stored for a sibling has keys of its own, which no viewer's request can make.
std::string guest_site(NodeId guest, std::string_view site);
// 0 for a key of our own.
NodeId guest_of(std::string_view key);

// Lets a sibling see that its own rules give a request the same key.
std::uint64_t key_check(std::string_view key);

// A slot in a digest. Never 0.
using Tag = std::uint32_t;
std::uint64_t hash_of_name(std::string_view key, NodeId guest);
Tag tag_of(std::uint64_t name_hash, std::uint64_t index);

// Stands for a key where there is no room for one. Two keys in four billion have the same.
using Fingerprint = std::uint32_t;
constexpr Fingerprint fingerprint_of(std::uint64_t name_hash) {
  return static_cast<Fingerprint>(name_hash >> 32U);
}
inline Fingerprint fingerprint_of(std::string_view key) {
  return fingerprint_of(hash_of_name(key, guest_of(key)));
}

}  // namespace ringcast::peer
