#include "core/sim/cluster.h"

#include <stdexcept>

#include "core/peer/shards.h"
#include "core/peer/sightings.h"
#include "core/sim/lenders.h"
#include "core/sim/node.h"
#include "core/sim/rates.h"
#include "core/sim/streams.h"

namespace ringcast::sim {
namespace {

constexpr std::uint64_t kMaxNodeSlots = 2'000'000'000;

// What the protocol sends beside bodies: both heads of a request for an object, both of a poll or a batch of
// sightings, and a frame's header with its chunks' framing.
constexpr std::uint64_t kObjectHeadsBytes = 700;
constexpr std::uint64_t kControlHeadsBytes = 450;
constexpr std::uint64_t kFrameOverheadBytes = 26;
constexpr std::uint64_t kFrameBytes = 256 * kKiB;
constexpr std::uint64_t kLongestMeshResponse = 32 * kMiB;
constexpr double kPollsPerSecond = 2;

class ClusterReplay {
 public:
  ClusterReplay(const Trace& trace, const Setup& setup)
      : trace_(trace),
        setup_(setup),
        cluster_(setup.cluster),
        layout_(trace, setup.slot_size),
        places_(trace, layout_, setup.ram),
        streams_(trace),
        churn_(cluster_),
        lenders_(cluster_, churn_),
        told_at_(cluster_.nodes, -1) {
    if (setup.policy == "belady" || setup.read_ahead || setup.admission.any() || setup.fill.window.is_set())
      throw std::invalid_argument(
          "belady, read-ahead, filling and viewer admission are simulated on one node only");
    if (layout_.slots() * cluster_.nodes > kMaxNodeSlots)
      throw std::invalid_argument(concat("the trace's slots times the nodes are more than ", kMaxNodeSlots));
    for (std::uint32_t node = 0; node < cluster_.nodes; ++node) {
      nodes_.emplace_back(trace, layout_, places_, setup, policy_called(setup.policy));
      nodes_.back().on_evicted = [this, node](const Node::Kept& kept, bool is_lost) {
        note_victim(node, kept, is_lost);
      };
    }
    outcome_.cluster.nodes.resize(cluster_.nodes);
  }

  void serve(std::size_t number) {
    const Row& row = trace_.rows[number];
    churn_.advance(row.time);
    // At first there is room for everyone, and nobody has a reputation.
    if (number == trace_.rows.size() / 2) lenders_.begin_counting();
    const std::uint64_t origin_bytes_before = outcome_.origin_bytes;
    const std::optional<std::uint32_t> entry = entry_for(row.client);
    if (entry && row.offset == 0 && nodes_[*entry].in_ram(layout_.slot(row.url, 0)) == nullptr)
      places_.learn(row);
    last_sibling_.reset();
    const auto [first, last] = nodes_[entry.value_or(0)].indexes_for(row);
    places_.follow(row, first);
    for (std::uint64_t index = first; index <= last; ++index) {
      const Node::Want want{row.url, index, number + 1, row.time};
      if (!entry) {
        outcome_.origin_bytes += layout_.bytes_of(row.url, index);
      } else if (cluster_.mode == PeerMode::shard) {
        serve_in_shard(*entry, row, want);
      } else {
        serve_in_mesh(*entry, row, want);
      }
      ++outcome_.slot_accesses;
    }
    const std::uint64_t fetched = outcome_.origin_bytes - origin_bytes_before;
    ++outcome_.requests;
    outcome_.request_hits += fetched == 0 ? 1 : 0;
    outcome_.sent_bytes += row.length;
    sent_rates_.count(row.time, row.length);
    origin_rates_.count(row.time, fetched);
    if (fetched > 0) streams_.open(number);
    NodeOutcome& own = outcome_.cluster.nodes[entry.value_or(home_of(row.client))];
    own.sent_bytes += row.length;
    own.transit_bytes += fetched;
  }

  Outcome finish() {
    const double seconds = trace_.rows.empty() ? 0 : trace_.rows.back().time;
    const std::uint64_t pairs = cluster_.mode == PeerMode::none ? 0 : cluster_.nodes * (cluster_.nodes - 1);
    outcome_.cluster.protocol_bytes +=
        static_cast<std::uint64_t>(seconds * kPollsPerSecond) * pairs * kControlHeadsBytes;
    outcome_.cluster.contributors_satisfaction = lenders_.satisfaction(/*of_free_riders=*/false);
    outcome_.cluster.free_riders_satisfaction = lenders_.satisfaction(/*of_free_riders=*/true);
    outcome_.p95_origin_bits_per_second = origin_rates_.p95_bits_per_second();
    outcome_.p95_sent_bits_per_second = sent_rates_.p95_bits_per_second();
    outcome_.mean_origin_streams = streams_.mean();
    outcome_.peak_origin_streams = streams_.peak();
    for (const Node& node : nodes_) {
      if (node.flash() != nullptr) add(outcome_.flash, node.flash()->outcome(seconds));
    }
    return outcome_;
  }

 private:
  // Bytes add up; rates are those of the busiest node.
  static void add(FlashOutcome& all, const FlashOutcome& one) {
    all = {one.size,
           all.written_bytes + one.written_bytes,
           all.carried_bytes + one.carried_bytes,
           all.unread_bytes + one.unread_bytes,
           all.read_bytes + one.read_bytes,
           std::max(all.peak_read_bytes_per_second, one.peak_read_bytes_per_second),
           std::max(all.peak_write_bytes_per_second, one.peak_write_bytes_per_second),
           std::max(all.drive_writes_per_day, one.drive_writes_per_day)};
  }

  [[nodiscard]] std::uint32_t home_of(std::uint32_t client) const {
    return static_cast<std::uint32_t>((trace_.files.empty() ? hash_pair(client, 1) : trace_.files[client]) %
                                      cluster_.nodes);
  }

  // Of the nodes that are up.
  [[nodiscard]] std::optional<std::uint32_t> highest_bidder(std::uint64_t item) const {
    std::optional<std::uint32_t> best;
    double best_bid = 0;
    for (std::uint32_t node = 0; node < cluster_.nodes; ++node) {
      const double bid = churn_.is_up(node) ? peer::bid_for(item, hash_pair(node, cluster_.seed), 1) : 0;
      if (bid > best_bid) std::tie(best, best_bid) = std::pair(node, bid);
    }
    return best;
  }

  // A viewer whose node is down moves to another, as a load balancer would have it.
  [[nodiscard]] std::optional<std::uint32_t> entry_for(std::uint32_t client) const {
    return churn_.is_up(home_of(client)) ? home_of(client) : highest_bidder(hash_pair(client, 2));
  }

  void count_peering(std::uint32_t from, std::uint32_t to, const Node::Want& want,
                     std::uint64_t longest_response) {
    const std::uint32_t bytes = layout_.bytes_of(want.url, want.index);
    outcome_.cluster.nodes[to].peering_bytes += bytes;
    const bool is_new_request = std::exchange(last_sibling_, from) != from || media::is_piece(want.index) ||
                                want.index * setup_.slot_size % longest_response == 0;
    count_transfer(bytes, is_new_request);
  }

  void count_transfer(std::uint32_t bytes, bool is_new_request) {
    outcome_.cluster.protocol_bytes += (is_new_request ? kObjectHeadsBytes : 0) +
                                       (bytes + kFrameBytes - 1) / kFrameBytes * kFrameOverheadBytes;
  }

  // A slot enters a digest once and leaves it once.
  void note_victim(std::uint32_t node, const Node::Kept& kept, bool is_lost) {
    if (cluster_.mode != PeerMode::mesh) return;
    outcome_.cluster.protocol_bytes += 2 * sizeof(peer::Tag) * (cluster_.nodes - 1);
    if (cluster_.lent_bytes == 0 || !is_lost || !lenders_.place(node, kept.slot, kept.bytes)) return;
    outcome_.cluster.placed_bytes += kept.bytes;
    count_transfer(0, /*is_new_request=*/true);
  }

  std::optional<std::uint32_t> sibling_with(std::uint32_t entry, std::uint32_t slot, std::uint32_t bytes) {
    if (const auto lender = lenders_.read_back(entry, slot, bytes)) return lender;
    for (std::uint32_t step = 0; step < cluster_.contributors(); ++step) {
      const auto node =
          static_cast<std::uint32_t>((last_sibling_.value_or(entry + 1) + step) % cluster_.contributors());
      if (node != entry && churn_.is_up(node) && nodes_[node].holds(slot)) return node;
    }
    return std::nullopt;
  }

  void serve_in_mesh(std::uint32_t entry, const Row& row, const Node::Want& want) {
    Node& node = nodes_[entry];
    const std::uint32_t slot = layout_.slot(want.url, want.index);
    const bool is_local = node.load(want) || node.in_ram(slot) != nullptr;
    node.access(places_.access(row, want.index), slot);
    if (is_local) return;
    const std::uint32_t bytes = layout_.bytes_of(want.url, want.index);
    if (const auto sibling =
            cluster_.mode == PeerMode::mesh ? sibling_with(entry, slot, bytes) : std::nullopt) {
      count_peering(*sibling, entry, want, kLongestMeshResponse);
      lenders_.count_favour(*sibling, entry, bytes);
    } else {
      outcome_.origin_bytes += bytes;
    }
    node.keep(want, Node::From::outside);
  }

  // Sightings reach the other nodes at once here, and within a second in the daemon.
  void serve_in_shard(std::uint32_t entry, const Row& row, const Node::Want& want) {
    const std::uint32_t slot = layout_.slot(want.url, want.index);
    const std::uint64_t offset = media::is_piece(want.index) ? row.offset : want.index * setup_.slot_size;
    const std::uint32_t owner =
        highest_bidder(peer::stretch_of(trace_.urls[want.url], offset)).value_or(entry);
    const bool is_local = nodes_[entry].load(want) || nodes_[entry].in_ram(slot) != nullptr;
    const bool is_at_owner = is_local || nodes_[owner].load(want) || nodes_[owner].in_ram(slot) != nullptr;
    if (!is_at_owner) outcome_.origin_bytes += layout_.bytes_of(want.url, want.index);
    if (!is_at_owner && owner != entry) nodes_[owner].keep(want, Node::From::outside);

    const ring::Access access = places_.access(row, want.index);
    for (std::uint32_t node = 0; node < cluster_.nodes; ++node) {
      if (churn_.is_up(node)) nodes_[node].access(access, slot, /*may_hit=*/node == entry || node == owner);
    }
    line_.clear();
    peer::append_sighting(line_, {access, offset, row.size, trace_.urls[want.url]});
    const double batch = std::floor(row.time * kPollsPerSecond);
    const std::uint64_t heads = std::exchange(told_at_[entry], batch) != batch ? kControlHeadsBytes : 0;
    outcome_.cluster.protocol_bytes += (line_.size() + heads) * (cluster_.nodes - 1);

    if (is_local) return;
    if (owner != entry) count_peering(owner, entry, want, peer::kStretchBytes);
    nodes_[entry].keep(want, owner == entry ? Node::From::outside : Node::From::owner);
  }

  const Trace& trace_;
  const Setup& setup_;
  const ClusterSetup& cluster_;
  const Layout layout_;
  Places places_;
  Streams streams_;
  Churn churn_;
  Lenders lenders_;
  std::deque<Node> nodes_;
  std::vector<double> told_at_;                // For each node, its latest batch of sightings.
  std::optional<std::uint32_t> last_sibling_;  // Within one request.
  Rates sent_rates_;
  Rates origin_rates_;
  std::string line_;
  Outcome outcome_;
};

}  // namespace

Outcome replay_on_cluster(const Trace& trace, const Setup& setup,
                          const std::function<void(double)>& progress) {
  ClusterReplay replay(trace, setup);
  for_each_row(trace, progress, [&replay](std::size_t row) { replay.serve(row); });
  return replay.finish();
}

}  // namespace ringcast::sim
