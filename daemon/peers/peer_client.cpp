#include "daemon/peers/peer_client.h"

#include <spdlog/spdlog.h>

#include <condition_variable>

#include "core/http/url.h"
#include "net/upstream/service_lookup.h"

namespace ringcast {
namespace {

using namespace std::chrono_literals;

constexpr Duration kPollInterval = 500ms;
// Nodes that start together find each other at once.
constexpr Duration kEagerInterval = 50ms;
constexpr Duration kEagerFor = 10s;
constexpr Duration kLongPause = 10s;
constexpr Duration kDnsInterval = 2s;
constexpr Duration kUploadTimeout = 10s;
constexpr std::size_t kMaxPollBytes = 32 * kMiB;
constexpr std::size_t kMaxPeerConnections = 2048;
constexpr std::uint64_t kMaxPlacingBytes = 16 * kMiB;
constexpr std::uint64_t kLeastPlacingCost = 256 * kKiB;

bool is_sensible(const NodeState& state) {
  return !state.name.empty() && state.name.size() <= 300 && state.weight > 0 && state.slot_size >= 16 * kKiB;
}

}  // namespace

PeerClient::PeerClient(Cluster& cluster, Cache& cache, const CurrentGeneration& generation,
                       net::Resolver& resolver)
    : cluster_(cluster),
      cache_(cache),
      generation_(generation),
      max_placing_bytes_(std::min(kMaxPlacingBytes, generation.get()->config.ram / 8)),
      upstream_(loop, resolver, kMaxPeerConnections) {
  net::spawn(upstream_.sweep());
  meet(*cluster_.members());
  if (cluster_.settings.is_shard) net::spawn(send_sightings());
  if (!cluster_.settings.dns.empty())
    discoverer_ = std::jthread([this](const std::stop_token& stop) { discover(stop); });
  if (!cluster_.settings.borrows) return;
  cache_.ram.on_lost = [this](const storage::Kept& victim) {
    if (placing_bytes_ >= max_placing_bytes_) return;
    const std::uint64_t cost = std::max<std::uint64_t>(victim.slot->size(), kLeastPlacingCost);
    const SharedPermit permit = std::make_shared<AtomicPermit>(placing_bytes_, cost);
    loop.post([this, victim, permit] { place(victim, permit); });
  };
}

// What was posted after the loop ended holds slots and permits, and must not outlive their owners.
PeerClient::~PeerClient() {
  discoverer_ = {};
  cache_.ram.on_lost = nullptr;
  loop.shut_down();
  loop.run();
}

void PeerClient::meet(const std::vector<SiblingPtr>& siblings) {
  for (const SiblingPtr& sibling : siblings) loop.post([this, sibling] { net::spawn(watch(sibling)); });
}

// A lookup that fails, even in part, takes no member away.
void PeerClient::discover(const std::stop_token& stop) {
  const config::Peers& settings = cluster_.settings;
  std::optional<net::Address> nameserver;
  if (settings.nameserver.port != 0)
    nameserver = net::look_up(settings.nameserver.host, settings.nameserver.port).addresses.at(0);
  std::vector<net::Lookup> known(settings.dns.size());
  std::mutex mutex;
  std::unique_lock lock(mutex);
  for (std::condition_variable_any never; !stop.stop_requested();
       never.wait_for(lock, stop, kDnsInterval, [] { return false; })) {
    std::vector<net::Address> all;
    for (std::size_t i = 0; i < known.size(); ++i) {
      const net::Lookup lookup = net::look_up_service(settings.dns[i].host, settings.dns[i].port, nameserver);
      if (std::exchange(known[i].error, lookup.error).empty() && !lookup.error.empty())
        spdlog::warn("cannot find siblings at {}: {}", settings.dns[i].host, lookup.error);
      if (lookup.error.empty()) known[i].addresses = lookup.addresses;
      all.insert(all.end(), known[i].addresses.begin(), known[i].addresses.end());
      all.insert(all.end(), lookup.addresses.begin(), lookup.addresses.end());
    }
    meet(cluster_.set_discovered(std::move(all)));
  }
}

net::Task<std::string> PeerClient::poll(Sibling& sibling) {
  const config::Peers& settings = cluster_.settings;
  const auto [change, part] = sibling.cursor();
  const Instant start = net::now();
  Sibling::Request request{"GET", concat("/state?instance=", sibling.state().instance, "&change=", change,
                                         "&part=", part, "&tags=wide")};
  request.timeout = settings.timeout;
  const Sibling::Answer answer = co_await sibling.ask(upstream_, cluster_.name, std::move(request));
  if (answer.status != 0)
    co_return answer.status == 401 ? "it has another secret" : concat("it answers ", answer.status);
  if (!answer.connection) co_return std::string(describe(answer.error));
  sibling.round_trip_seconds = to_seconds(net::now() - start);

  net::CheckedBody& body = answer.connection->checked_body();
  const net::Error error = co_await body.take_whole(kMaxPollBytes, settings.timeout);
  if (error != net::Error::none && error != net::Error::exhausted && error != net::Error::malformed)
    co_return std::string(describe(error));
  const auto polled = error == net::Error::none ? PollAnswer::parse(body.unread()) : std::nullopt;
  body.discard();
  const Cluster::Members members = cluster_.members();
  for (const SiblingPtr& other : *members) {
    if (!polled || other.get() == &sibling) continue;
    if (other->is_up() && other->state().instance == polled->state.instance)
      co_return "it is another address of " + other->address;
    if (other->has_own_secret && !sibling.has_own_secret &&
        peer::id_of(other->address) == peer::id_of(polled->state.name))
      co_return "its name would pass it off as " + other->address;
  }
  if (!polled || !is_sensible(polled->state) || !sibling.learn(*polled, settings.max_digest_slots)) {
    ++sibling.refused_digests;
    sibling.forget_digest();
    co_return "its digest is malformed, or larger than limits.digest_slots";
  }
  sibling.is_self = polled->state.instance == cluster_.instance;
  if (polled->state.is_shard != settings.is_shard) co_return "it has another peers.mode";
  if (settings.is_shard && polled->state.name == cluster_.name && !sibling.is_self)
    co_return "it has this node's name";
  co_return "";
}

net::Task<> PeerClient::watch(SiblingPtr sibling) {
  const Instant start = net::now();
  std::string told;
  for (bool running = !loop.shutting_down(); running && !sibling->has_left;) {
    const std::uint64_t refused = sibling->refused_digests;
    const std::string problem = co_await poll(*sibling);
    if (loop.shutting_down()) co_return;
    Duration pause = kPollInterval;
    if (sibling->is_self) {
      // Its name may come to resolve to another node.
      cluster_.fail(sibling, "it is this node");
      pause = kLongPause;
    } else if (problem.empty()) {
      if (sibling->mark_up(net::now())) spdlog::info("sibling {} is up", sibling->address);
      if (!cluster_.settings.is_shard && sibling->cursor().part < peer::kDigestParts) pause = 1ms;
    } else {
      if (!sibling->is_up() && problem != told)
        spdlog::warn("sibling {} is down: {}", sibling->address, problem);
      cluster_.fail(sibling, problem);
      if (sibling->id == 0 && net::now() < start + kEagerFor) pause = kEagerInterval;
      if (sibling->refused_digests != refused) pause = kLongPause;
    }
    told = problem;
    running = co_await loop.sleep(pause);
  }
  if (sibling->has_left) cluster_.fail(sibling, "it is no longer listed");
}

net::Task<> PeerClient::send(SiblingPtr sibling, Sibling::Request request, SharedPermit /*permit*/) {
  const std::size_t placed = request.method == "PUT" ? request.body.size() : 0;
  const Sibling::Answer answer = co_await sibling->ask(upstream_, cluster_.name, std::move(request));
  if (answer.connection) sibling->placed_bytes += placed;
}

net::Task<> PeerClient::send_sightings() {
  for (bool running = co_await loop.sleep(kPollInterval); running;
       running = co_await loop.sleep(kPollInterval)) {
    Sibling::Request request{"POST", "/viewers"};
    request.body = cluster_.take_sightings();
    request.timeout = cluster_.settings.timeout;
    const Cluster::Members members = cluster_.members();
    for (const SiblingPtr& sibling : *members) {
      if (sibling->is_up() && !request.body.empty()) net::spawn(send(sibling, request, nullptr));
    }
  }
}

// It goes to the sibling with the most room for us, unless one has it already.
void PeerClient::place(const storage::Kept& victim, SharedPermit permit) {
  auto& object = dynamic_cast<Object&>(*victim.owner);
  const std::string& key = object.key();
  const std::uint64_t slot_size = cache_.slot_size;
  const http::ByteRange range{victim.index * slot_size, victim.index * slot_size + victim.slot->size()};
  const MetadataPtr metadata = object.metadata();
  if (loop.shutting_down() || range.size() == 0 || object.is_retired() || !object.joinable() ||
      !std::ranges::all_of(object.identity().vary.names(), http::is_impersonal) ||
      !metadata->freshness.satisfies({}, net::now()) || cluster_.choose(key, range).sibling) {
    return;
  }
  SiblingPtr lender;
  std::optional<std::int64_t> most;
  const Cluster::Members members = cluster_.members();
  for (const SiblingPtr& sibling : *members) {
    const NodeState state = sibling->state();
    const bool suits = state.slot_size == slot_size ||
                       object.length() <= std::min<std::uint64_t>(slot_size, state.slot_size);
    if (sibling->is_up() && suits && state.room > most)
      std::tie(lender, most) = std::pair(sibling, state.room);
  }
  if (!lender) return;

  Sibling::Request request{"PUT", concat("/object", http::target_of_key(key)),
                           generation_.get()->sites.host_for(key)};
  http::append_fields_without(request.lines, *metadata, {"Host"});
  http::append_content_range(request.lines, range, object.length().value_or(0));
  append(request.lines,
         "Age: ", std::chrono::ceil<std::chrono::seconds>(metadata->freshness.age(net::now())).count(),
         "\r\nRingcast-Key: ", peer::key_check(key),
         "\r\nRingcast-Variant: ", http::percent_encoded(object.identity().variant), "\r\n");
  victim.slot->append_to(request.body);
  request.timeout = kUploadTimeout;
  lender->use_room(range.size());
  net::spawn(send(lender, std::move(request), std::move(permit)));
}

}  // namespace ringcast
