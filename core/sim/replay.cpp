#include "core/sim/replay.h"

#include "core/ring/read_ahead.h"
#include "core/sim/belady.h"
#include "core/sim/cluster.h"
#include "core/sim/node.h"
#include "core/sim/streams.h"

namespace ringcast::sim {
namespace {

constexpr std::size_t kPrefetchRows = 4;
constexpr std::size_t kMaxRememberedViewers = 10'000'000;

double ratio(std::uint64_t part, std::uint64_t whole) {
  return whole == 0 ? 0 : static_cast<double>(part) / static_cast<double>(whole);
}

class Replay {
 public:
  Replay(const Trace& trace, const Setup& setup)
      : trace_(trace),
        setup_(setup),
        layout_(trace, setup.slot_size),
        streams_(trace),
        places_(trace, layout_),
        node_(trace, layout_, places_, setup,
              [this](const policy::Context& context) { return make_policy(context); }),
        admission_(setup.admission, kMaxRememberedViewers) {
    if (setup.policy == "belady") next_uses_ = layout_.next_uses();
    if (!reads_ahead()) return;
    list_segments();
    node_.on_evicted = [this](const Node::Kept& kept, bool /*is_lost*/) {
      if (kept.is_unread) back_off_.count(/*used=*/false);
    };
  }

  void serve(std::size_t number) {
    prefetch_after(number);
    const Row& row = trace_.rows[number];
    const std::uint64_t first = layout_.first_index(row);
    const std::uint64_t last = layout_.last_index(row);
    const std::uint64_t first_access = std::exchange(accesses_, accesses_ + last - first + 1);
    if (setup_.admission.any() && !admission_.admit(row.time, row.client)) return;

    const std::uint64_t origin_bytes_before = outcome_.origin_bytes;
    if (first == 0 && node_.in_ram(layout_.slot(row.url, 0)) == nullptr) places_.learn(row);
    bool all_hit = true;
    for (std::uint64_t index = first; index <= last; ++index) {
      if (!next_uses_.empty()) next_use_ = next_uses_[first_access + index - first];
      const std::uint32_t slot = layout_.slot(row.url, index);
      const Node::Want want{row.url, index, number + 1, row.time};
      // As in the daemon, a slot from flash is in RAM before it is read, and one from the origin only after.
      const bool from_flash = node_.load(want);
      ring::Access access = places_.access(row, index);
      // Belady's rule knows whether the rest will be read.
      if (!next_uses_.empty()) access.half_read_bytes = 0;
      node_.access(access, slot);
      Node::Kept* kept = node_.in_ram(slot);
      if (kept == nullptr && !from_flash) {
        fetch(want);
        all_hit = false;
      } else if (kept != nullptr && std::exchange(kept->is_unread, false)) {
        back_off_.count(/*used=*/true);
        outcome_.wasted_bytes -= kept->bytes;
      }
    }
    if (reads_ahead()) read_ahead(row, places_.access(row, last));

    ++outcome_.requests;
    outcome_.request_hits += all_hit ? 1 : 0;
    outcome_.slot_accesses += last - first + 1;
    outcome_.sent_bytes += row.length;
    const std::uint64_t fetched = outcome_.origin_bytes - origin_bytes_before;
    if (fetched > 0) streams_.open(number);
    if (setup_.admission.any()) admission_.count_traffic(row.time, row.length, fetched);
  }

  Outcome finish() {
    outcome_.mean_origin_streams = streams_.mean();
    outcome_.peak_origin_streams = streams_.peak();
    outcome_.viewers = admission_.admitted() + admission_.refused();
    outcome_.refused_viewers = admission_.refused();
    if (node_.flash() != nullptr)
      outcome_.flash = node_.flash()->outcome(trace_.rows.empty() ? 0 : trace_.rows.back().time);
    return outcome_;
  }

 private:
  std::unique_ptr<policy::Policy> make_policy(const policy::Context& context) {
    if (setup_.policy == "belady") return std::make_unique<Belady>(next_use_);
    return policy_called(setup_.policy)(context);
  }

  // A long trace's tables are far larger than the processor's caches. Each step loads what the next one
  // needs. Unless they are inlined, g++ drops calls that only prefetch.
  [[gnu::always_inline]] void prefetch_after(std::size_t number) {
    if (number + 3 * kPrefetchRows >= trace_.rows.size()) return;
    const std::uint32_t far = trace_.rows[number + 3 * kPrefetchRows].url;
    layout_.prefetch(far);
    places_.prefetch(far);
    __builtin_prefetch(&trace_.urls[far]);
    const std::uint32_t nearer = trace_.rows[number + 2 * kPrefetchRows].url;
    node_.prefetch_id(layout_.slot(nearer, 0));
    __builtin_prefetch(trace_.urls[nearer].data());
    node_.prefetch_state(layout_.slot(trace_.rows[number + kPrefetchRows].url, 0));
  }

  // Belady's rule has no use for a guess.
  [[nodiscard]] bool reads_ahead() const { return setup_.read_ahead && next_uses_.empty(); }

  // Stands in for the manifests: the segment at each position.
  void list_segments() {
    media::Counters counters;
    for (const Row& row : trace_.rows) {
      if (row.offset == 0) counters.learn(row.client, trace_.urls[row.url]);
    }
    for (std::uint32_t url = 0; url < trace_.urls.size(); ++url) {
      const media::Place place = counters.locate(trace_.urls[url], layout_.size_of(url), 0);
      if (place.shape == media::Shape::segments) listed_[hash_pair(place.rendition, place.position)] = url;
    }
  }

  void read_ahead(const Row& row, const ring::Access& access) {
    const bool is_listed = access.place.shape == media::Shape::segments;
    std::uint32_t url = row.url;
    http::ByteRange next = ring::guess_next_range(access.request, layout_.size_of(url));
    if (!is_listed && next.size() == 0) return;
    if (!node_.should_read_ahead(access, is_listed) || !back_off_.allows()) return;
    if (is_listed) {
      const auto listed = listed_.find(hash_pair(access.place.rendition, access.place.position + 1));
      if (listed == listed_.end()) {
        // Nobody in the trace reads it. The title may end here, but the waste is counted as if it didn't.
        count_read_ahead(row.size);
        return;
      }
      url = listed->second;
      next = {0, layout_.size_of(url)};
    }
    for (std::uint64_t index = next.begin / setup_.slot_size; index < layout_.slots_for(next.end); ++index) {
      const Node::Want want{url, index, 0, row.time, /*is_read_ahead=*/true};
      if (node_.in_ram(layout_.slot(url, index)) == nullptr && !node_.load(want)) fetch(want);
    }
  }

  void count_read_ahead(std::uint64_t bytes) {
    outcome_.origin_bytes += bytes;
    outcome_.read_ahead_bytes += bytes;
    outcome_.wasted_bytes += bytes;  // Until they are read.
  }

  void fetch(const Node::Want& want) {
    const std::uint32_t bytes = layout_.bytes_of(want.url, want.index);
    if (want.is_read_ahead) count_read_ahead(bytes);
    if (!want.is_read_ahead) outcome_.origin_bytes += bytes;
    node_.keep(want, Node::From::outside);
  }

  const Trace& trace_;
  const Setup& setup_;
  const Layout layout_;
  Streams streams_;
  std::vector<std::uint32_t> next_uses_;
  std::uint32_t next_use_ = kNeverUsed;
  Places places_;
  Node node_;
  ring::Admission admission_;
  ring::BackOff back_off_;
  boost::unordered_flat_map<std::uint64_t, std::uint32_t> listed_;
  std::uint64_t accesses_ = 0;
  Outcome outcome_;
};

}  // namespace

double Outcome::byte_hit_ratio() const {
  return ratio(sent_bytes - std::min(sent_bytes, origin_bytes), sent_bytes);
}
double Outcome::request_hit_ratio() const { return ratio(request_hits, requests); }
double Outcome::blocking_rate() const { return ratio(refused_viewers, viewers); }

std::vector<std::string_view> policy_names() {
  std::vector<std::string_view> names = policy::policy_names();
  names.emplace_back("belady");
  return names;
}

Outcome replay(const Trace& trace, const Setup& setup, const std::function<void(double)>& progress) {
  if (setup.cluster.nodes > 1) return replay_on_cluster(trace, setup, progress);
  Replay replay(trace, setup);
  for_each_row(trace, progress, [&replay](std::size_t row) { replay.serve(row); });
  return replay.finish();
}

}  // namespace ringcast::sim
