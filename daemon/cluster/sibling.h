// Another cache, and what this node knows of it.
#pragma once

#include <atomic>
#include <mutex>

#include "config/config.h"
#include "core/http/range.h"
#include "core/peer/digest.h"
#include "daemon/cluster/signing.h"
#include "net/upstream/upstream.h"

namespace ringcast {

// A node's answer to a poll.
struct NodeState {
  std::uint64_t instance = 0;  // Random, and new in every process.
  std::string name;
  bool is_shard = false;
  std::uint32_t weight = 0;
  std::uint32_t slot_size = 0;
  peer::NodeId askers_id = 0;        // 0 if the asker isn't one of its siblings.
  std::optional<std::int64_t> room;  // See peer::Lending::room_for().

  static void members(auto& self, auto& each) {
    each(self.instance, self.name, self.is_shard, self.weight, self.slot_size, self.askers_id, self.room);
  }
};

struct PollAnswer {
  NodeState state;
  peer::DigestUpdate digest;

  static void members(auto& self, auto& each) { each(self.state, self.digest); }
  // The extra bytes of wide tags follow the rest, for a node that has asked for them.
  [[nodiscard]] std::string packed() const;
  static std::optional<PollAnswer> parse(std::string_view bytes);
};

// Thread-safe.
class Sibling {
 public:
  struct Way {
    Duration timeout;
    const net::TlsSource* tls = nullptr;
    std::string tls_name{};
  };

  // An empty secret makes it one that speaks ICP and plain HTTP.
  Sibling(const config::HostPort& place, std::string its_secret, bool its_own_secret, net::Resolver& resolver,
          const Way& way);

  struct Request {
    std::string_view method;
    std::string route;  // After the protocol's root.
    std::string host = "ringcast";
    std::string lines{};
    std::string body{};
    Duration timeout{};
  };
  struct Answer {
    net::Upstream::Lease connection;  // With a response that is proved to be this sibling's.
    net::Error error = net::Error::none;
    unsigned status = 0;  // Of a refusal, which needs no proof.
  };
  net::Task<Answer> ask(net::Upstream& upstream, std::string_view sender, Request request);

  // Takes in a poll's answer. False if its digest is refused. One thread makes the calls of these three.
  bool learn(const PollAnswer& answer, std::size_t max_tags);
  void forget_digest() { claims_.clear(); }
  [[nodiscard]] peer::DigestCursor cursor() const { return claims_.cursor(); }
  [[nodiscard]] NodeState state() const;
  // Where the run of slots that it claims ends, from `range.begin`: no further than the range, nor than a few
  // hundred slots.
  [[nodiscard]] std::uint64_t claimed_until(std::string_view key, http::ByteRange range) const;
  [[nodiscard]] std::size_t claimed_slots() const { return claims_.size(); }
  // Takes from the room that it last offered.
  void use_room(std::uint64_t bytes);

  // Each failure in a row keeps it out for longer. True if it was up.
  bool mark_down(Instant now);
  // True if it was down, and has rested long enough.
  bool mark_up(Instant now);
  [[nodiscard]] bool is_up() const { return is_up_; }

  const std::string address;
  const std::string secret;
  const bool has_own_secret;
  const net::ServerGroup group;
  // These are known after its first answer.
  std::atomic<peer::NodeId> id = 0;
  std::atomic<std::uint64_t> name_hash = 0;
  std::atomic<std::uint32_t> weight = 0;
  std::atomic<bool> is_self = false;
  std::atomic<bool> has_left = false;  // Neither DNS nor the settings list it now.
  std::atomic<double> round_trip_seconds = 0;

  std::atomic<std::uint64_t> received_bytes = 0;
  std::atomic<std::uint64_t> sent_bytes = 0;
  std::atomic<std::uint64_t> false_hits = 0;
  std::atomic<std::uint64_t> failures = 0;
  std::atomic<std::uint64_t> refused_digests = 0;
  std::atomic<std::uint64_t> placed_bytes = 0;

 private:
  const std::uint64_t session_ = random_number();
  std::atomic<std::uint64_t> count_ = 0;
  std::atomic<std::uint64_t> epoch_ = 0;
  std::atomic<bool> is_up_ = false;
  peer::Claims claims_;
  std::atomic<std::uint32_t> slot_size_ = 0;  // These two are its state's, for use without the lock.
  std::atomic<peer::NodeId> our_id_ = 0;

  mutable std::mutex mutex_;
  NodeState state_;
  Duration rest_{};
  Instant rests_until_;
};

using SiblingPtr = std::shared_ptr<Sibling>;

}  // namespace ringcast
