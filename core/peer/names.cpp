#include "core/peer/names.h"

#include "core/base/hash.h"
#include "core/base/text.h"

namespace ringcast::peer {
namespace {

// A site's name is percent-encoded in keys, so none holds this.
constexpr char kGuestMark = '|';

}  // namespace

NodeId id_of(std::string_view name) { return std::max<NodeId>(1, static_cast<NodeId>(hash_text(name))); }

std::string guest_site(NodeId guest, std::string_view site) {
  return concat(std::string(1, kGuestMark), guest, std::string(1, kGuestMark), site);
}

NodeId guest_of(std::string_view key) {
  if (!key.starts_with(kGuestMark)) return 0;
  key.remove_prefix(1);
  return static_cast<NodeId>(parse_digits(take_until(key, kGuestMark)).value_or(0));
}

std::string_view shared_name(std::string_view key) {
  if (key.starts_with(kGuestMark)) key.remove_prefix(key.find(kGuestMark, 1) + 1);
  const std::string_view without_site = key.substr(key.find(' ') + 1);
  return without_site.starts_with(' ') ? key : without_site;
}

std::uint64_t key_check(std::string_view key) { return hash_of_name(key, 0); }

std::uint64_t hash_of_name(std::string_view key, NodeId guest) { return hash_text(shared_name(key), guest); }

Tag tag_of(std::uint64_t name_hash, std::uint64_t index) {
  return std::max<Tag>(1, static_cast<Tag>(hash_pair(name_hash, index)));
}

}  // namespace ringcast::peer
