#include "daemon/cluster/sibling.h"

#include "core/base/hash.h"
#include "core/base/packing.h"

namespace ringcast {
namespace {

using namespace std::chrono_literals;

constexpr std::uint64_t kMaxClaimedRun = 256;
constexpr Duration kShortestRest = 1s;
constexpr Duration kLongestRest = 60s;

struct WideAnswer {
  PollAnswer answer;
  peer::DigestUpdate::ExtraBytes extra;

  static void members(auto& self, auto& each) { each(self.answer, self.extra); }
};

}  // namespace

std::string PollAnswer::packed() const { return digest.extra ? pack(*this, *digest.extra) : pack(*this); }

std::optional<PollAnswer> PollAnswer::parse(std::string_view bytes) {
  auto wide = unpack<WideAnswer>(bytes);
  if (!wide) return unpack<PollAnswer>(bytes);
  wide->answer.digest.extra = std::move(wide->extra);
  return std::move(wide->answer);
}

Sibling::Sibling(const config::HostPort& place, std::string its_secret, bool its_own_secret,
                 net::Resolver& resolver, const Way& way)
    : address(place.text()),
      secret(std::move(its_secret)),
      has_own_secret(its_own_secret),
      group{.members = {{resolver.add(place.host, place.port), address, "", way.tls, way.tls_name}},
            .connect_timeout = way.timeout} {}

// The first request to a process is refused, with the epoch that the next must name.
net::Task<Sibling::Answer> Sibling::ask(net::Upstream& upstream, std::string_view sender, Request request) {
  const std::string target = concat(kPeerRoot, request.route);
  if (request.method != "GET") append(request.lines, "Ringcast-Body: ", sha256_hex(request.body), "\r\n");
  net::UpstreamRequest sent{std::string(request.method), target, request.host, "", request.timeout};
  sent.body = std::move(request.body);
  for (bool is_retry = false;; is_retry = true) {
    const Signature signature(secret, {sender, epoch_, session_, ++count_},
                              {.method = request.method,
                               .target = target,
                               .host = request.host,
                               .version = {},
                               .fields = {},
                               .content_length = {}},
                              request.lines);
    sent.field_lines = request.lines + signature.line();
    if (request.method != "GET") append(sent.field_lines, "Content-Length: ", sent.body.size(), "\r\n");
    net::Upstream::Result result = co_await upstream.fetch(group, sent);
    if (!result.connection) co_return Answer{nullptr, result.error};

    net::UpstreamConnection& connection = *result.connection;
    const unsigned status = connection.response().status;
    if (const auto body = signature.check_proof(connection.response())) {
      const auto patience =
          body->is_held || !state().is_shard ? std::optional(group.connect_timeout) : std::nullopt;
      connection.restate(kProofField, body->length);
      connection.check_body({signature.frame_seed(), patience});
      co_return Answer{std::move(result.connection)};
    }
    if (status < 400) co_return Answer{nullptr, net::Error::malformed};
    const auto epoch = parse_digits(http::find(connection.response().fields, "Ringcast-Epoch").value_or(""));
    if (!epoch || is_retry) co_return Answer{nullptr, net::Error::none, status};
    epoch_ = *epoch;
  }
}

bool Sibling::learn(const PollAnswer& answer, std::size_t max_tags) {
  // One with a secret of its own is known by that, so that it can't pass for another.
  id = peer::id_of(has_own_secret ? address : answer.state.name);
  name_hash = hash_text(answer.state.name);
  weight = answer.state.weight;
  slot_size_ = answer.state.slot_size;
  our_id_ = answer.state.askers_id;
  {
    const std::lock_guard lock(mutex_);
    state_ = answer.state;
  }
  return answer.state.is_shard || claims_.apply(answer.digest, max_tags);
}

NodeState Sibling::state() const {
  const std::lock_guard lock(mutex_);
  return state_;
}

std::uint64_t Sibling::claimed_until(std::string_view key, http::ByteRange range) const {
  if (claims_.size() == 0) return range.begin;
  const std::array names{peer::hash_of_name(key, 0), peer::hash_of_name(key, our_id_)};
  const std::uint64_t slot_size = slot_size_;
  const std::uint64_t first = range.begin / slot_size;
  std::uint64_t index = first;
  const auto claims = [&](std::uint64_t name) {
    return claims_.contains(peer::widened(peer::tag_of(name, index), peer::fingerprint_of(name)));
  };
  while (index < first + kMaxClaimedRun && index * slot_size < range.end &&
         std::ranges::any_of(names, claims))
    ++index;
  return std::clamp(index * slot_size, range.begin, range.end);
}

void Sibling::use_room(std::uint64_t bytes) {
  const std::lock_guard lock(mutex_);
  if (state_.room) *state_.room -= static_cast<std::int64_t>(bytes);
}

bool Sibling::mark_down(Instant now) {
  const std::lock_guard lock(mutex_);
  if (!is_up_.exchange(false)) return false;
  rest_ = now - rests_until_ > kLongestRest ? kShortestRest : std::min(2 * rest_, kLongestRest);
  rests_until_ = now + rest_;
  return true;
}

bool Sibling::mark_up(Instant now) {
  const std::lock_guard lock(mutex_);
  return now >= rests_until_ && !is_up_.exchange(true);
}

}  // namespace ringcast
