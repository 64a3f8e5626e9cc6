#include "daemon/cluster/cluster.h"

#include <spdlog/spdlog.h>
#include <unistd.h>

#include <ranges>

#include "core/access/crypto.h"
#include "core/base/hash.h"
#include "core/peer/shards.h"
#include "daemon/site/secret.h"
#include "daemon/site/usage_error.h"

namespace ringcast {
namespace {

constexpr std::size_t kMaxSiblings = 256;
constexpr std::chrono::minutes kMissedFor{15};
constexpr std::size_t kMaxSightingBytes = 4 * kMiB;
// How far, and in what steps, a fill from the origin looks for the next bytes that a sibling has.
constexpr std::uint64_t kLookAheadBytes = 64 * kMiB;
constexpr std::uint64_t kLookAheadStep = kMiB;

std::string node_name(const config::Peers& settings, const std::optional<net::Address>& address) {
  if (!settings.name.empty()) return settings.name;
  if (address && !address->is_unspecified()) return address->text();
  std::array<char, 256> host{};
  gethostname(host.data(), host.size() - 1);
  return concat(std::string_view(host.data()), ":", address ? address->port() : 0);
}

double clock_seconds() { return to_seconds(net::now().time_since_epoch()); }

}  // namespace

Cluster::Cluster(const config::Config& config, net::Resolver& resolver, const net::TlsSource* tls,
                 const std::optional<net::Address>& address)
    : settings(config.peers),
      name(node_name(settings, address)),
      resolver_(resolver),
      tls_(tls),
      name_hash_(hash_text(name)),
      secret_(read_secret(kPeerSecret, settings.secret_file)),
      shares_(settings.bytes_per_second) {
  set_listed(listed_in(settings));
}

std::vector<SiblingPtr> Cluster::listed_in(const config::Peers& peers) const {
  const Members present = members();
  std::vector<SiblingPtr> listed;
  for (const config::Origin& each : peers.siblings) {
    const auto own = std::ranges::find(peers.secrets, each.server, &config::SiblingSecret::sibling);
    const bool has_own = own != peers.secrets.end();
    const std::string secret = has_own ? read_secret(kSiblingSecret, own->file) : secret_;
    const auto known = std::ranges::find(*present, each.server.text(), &Sibling::address);
    const bool is_same =
        known != present->end() && (*known)->secret == secret && (*known)->has_own_secret == has_own;
    listed.push_back(is_same
                         ? *known
                         : std::make_shared<Sibling>(each.server, secret, has_own, resolver_,
                                                     Sibling::Way{settings.timeout, tls_, each.server.host}));
  }
  const auto lacks_secret = [](const SiblingPtr& sibling) { return sibling->secret.empty(); };
  if (secret_.empty() &&
      (listed.empty() || !settings.dns.empty() || std::ranges::any_of(listed, lacks_secret)))
    throw UsageError("siblings need a shared secret: set RINGCAST_PEER_SECRET, or peers.secret_file");
  return listed;
}

std::uint64_t Cluster::viewer_seed() const { return hash_text(access::sha256("viewers\n" + secret_)); }

Cluster::Members Cluster::members() const {
  const std::lock_guard lock(mutex_);
  return members_;
}

std::vector<SiblingPtr> Cluster::set_listed(std::vector<SiblingPtr> listed) {
  const std::lock_guard lock(membership_mutex_);
  listed_ = std::move(listed);
  return update_members();
}

std::vector<SiblingPtr> Cluster::set_discovered(std::vector<net::Address> addresses) {
  const std::lock_guard lock(membership_mutex_);
  const Members old = members();
  discovered_ = std::move(addresses);
  std::vector<SiblingPtr> added = update_members();
  std::erase_if(departures_, [](const auto& each) { return net::now() > each.second + kMissedFor; });
  for (const SiblingPtr& sibling : *old) {
    if (sibling->has_left && sibling->id != 0 && !sibling->is_self && departures_.size() < kMaxSiblings)
      departures_[sibling->state().name] = net::now();
  }
  return added;
}

std::vector<std::string> Cluster::missing_nodes() {
  const std::lock_guard lock(membership_mutex_);
  const Members present = members();
  for (const SiblingPtr& sibling : *present) departures_.erase(sibling->state().name);
  std::vector<std::string> names;
  std::ranges::copy(std::views::keys(departures_), std::back_inserter(names));
  return names;
}

std::vector<SiblingPtr> Cluster::update_members() {
  const Members old = members();
  std::vector<SiblingPtr> all = listed_;
  for (const net::Address& address : discovered_) {
    const std::string text = address.text();
    if (all.size() >= kMaxSiblings || std::ranges::count(all, text, &Sibling::address) > 0) continue;
    if (const auto known = std::ranges::find(*old, text, &Sibling::address);
        known != old->end() && !(*known)->has_own_secret) {
      all.push_back(*known);
      continue;
    }
    const config::HostPort place{text.substr(0, text.rfind(':')), address.port()};
    all.push_back(std::make_shared<Sibling>(place, secret_, /*its_own_secret=*/false, resolver_,
                                            Sibling::Way{settings.timeout, tls_}));
  }
  std::vector<SiblingPtr> added = all;
  std::erase_if(added, [&old](const SiblingPtr& each) { return std::ranges::count(*old, each) > 0; });
  for (const SiblingPtr& sibling : *old) sibling->has_left = std::ranges::count(all, sibling) == 0;
  const std::lock_guard lock(mutex_);
  members_ = std::make_shared<std::vector<SiblingPtr>>(std::move(all));
  return added;
}

SiblingPtr Cluster::owner_of(std::string_view key, std::uint64_t offset) const {
  const std::uint64_t stretch = peer::stretch_of(peer::shared_name(key), offset);
  double best = peer::bid_for(stretch, name_hash_, static_cast<double>(settings.weight));
  SiblingPtr owner;
  const Members all = members();
  for (const SiblingPtr& sibling : *all) {
    const double bid = sibling->is_up() ? peer::bid_for(stretch, sibling->name_hash, sibling->weight) : 0;
    if (bid > best) std::tie(best, owner) = std::pair(bid, sibling);
  }
  return owner;
}

// In a mesh the best sibling has the most of the range, and of equals it is the nearest.
Cluster::Choice Cluster::choose(std::string_view key, http::ByteRange range) const {
  const Members all = members();
  if (std::ranges::none_of(*all, &Sibling::is_up)) return {nullptr, range.end};
  if (settings.is_shard)
    return {owner_of(key, range.begin), std::min(range.end, peer::end_of_stretch(range.begin))};

  const std::uint64_t horizon = std::min(range.end, range.begin + kLookAheadBytes);
  for (std::uint64_t offset = range.begin; offset < horizon;
       offset += kLookAheadStep - offset % kLookAheadStep) {
    Choice best{nullptr, offset};
    for (const SiblingPtr& sibling : *all) {
      const std::uint64_t end = sibling->is_up() ? sibling->claimed_until(key, {offset, range.end}) : offset;
      const bool is_nearer = best.sibling && sibling->round_trip_seconds < best.sibling->round_trip_seconds;
      if (end > best.end || (end == best.end && is_nearer)) best = {sibling, end};
    }
    if (best.sibling) return offset == range.begin ? best : Choice{nullptr, offset};
  }
  return {nullptr, range.end};
}

void Cluster::fail(const SiblingPtr& sibling, std::string_view why) {
  if (!sibling->mark_down(net::now())) return;
  ++sibling->failures;
  spdlog::warn("sibling {} is down: {}", sibling->address, why);
  on_down(sibling);
}

std::optional<Cluster::Caller> Cluster::identify(const http::Request& request) const {
  const Members all = members();
  if (auto checked = Signature::check(secret_, request)) {
    const std::uint64_t sender = hash_text(checked->second.sender);
    const auto member = std::ranges::find_if(*all, [sender](const SiblingPtr& each) {
      return !each->has_own_secret && each->name_hash == sender;
    });
    return Caller{std::move(checked->first), checked->second, member == all->end() ? nullptr : *member};
  }
  for (const SiblingPtr& sibling : *all) {
    auto checked = sibling->has_own_secret ? Signature::check(sibling->secret, request) : std::nullopt;
    if (checked) return Caller{std::move(checked->first), checked->second, sibling};
  }
  return std::nullopt;
}

void Cluster::count_received(const Sibling& sibling, std::uint64_t bytes) {
  if (settings.is_shard || sibling.id == 0) return;
  const std::lock_guard lock(ledger_mutex_);
  ledger_.add({sibling.id, bytes, 0});
}

void Cluster::count_sent(Sibling* sibling, std::uint64_t bytes) {
  if (sibling != nullptr) sibling->sent_bytes += bytes;
  if (settings.is_shard) return;
  const peer::NodeId id = sibling != nullptr ? sibling->id.load() : 0;
  const std::lock_guard lock(ledger_mutex_);
  if (id != 0) ledger_.add({id, 0, bytes});
  shares_.count(id, bytes, clock_seconds());
}

bool Cluster::has_bandwidth_for(const Sibling* sibling) {
  const peer::NodeId id = sibling != nullptr ? sibling->id.load() : 0;
  const std::lock_guard lock(ledger_mutex_);
  return shares_.allows(id, ledger_.reputation(id), clock_seconds());
}

void Cluster::add_sightings(std::string_view lines) {
  const std::lock_guard lock(sightings_mutex_);
  if (sightings_.size() + lines.size() <= kMaxSightingBytes) sightings_ += lines;
}

std::string Cluster::take_sightings() {
  const std::lock_guard lock(sightings_mutex_);
  return std::exchange(sightings_, {});
}

}  // namespace ringcast
