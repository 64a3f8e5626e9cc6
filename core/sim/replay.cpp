#include "core/sim/replay.h"

#include "core/ring/read_ahead.h"
#include "core/sim/belady.h"
#include "core/sim/cluster.h"
#include "core/sim/fill_model.h"
#include "core/sim/node.h"
#include "core/sim/rates.h"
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
        places_(trace, layout_, setup.ram),
        node_(trace, layout_, places_, setup,
              [this](const policy::Context& context) { return make_policy(context); }),
        admission_(setup.admission, kMaxRememberedViewers) {
    if (sees_future_) next_uses_ = layout_.next_uses();
    // Belady's rule has no use for a guess.
    if (sees_future_ || (!setup.read_ahead && !setup.fill.window.is_set())) return;
    listings_ = std::make_unique<Listings>(trace, layout_);
    node_.on_evicted = [this](const Node::Kept& kept, bool /*is_lost*/) {
      if (kept.is_unread) back_off_.count(/*used=*/false);
    };
    if (!setup.fill.window.is_set()) return;
    fill_ = std::make_unique<FillModel>(trace, layout_, *listings_, places_, node_, setup.fill,
                                        [this](double time, std::uint32_t bytes) {
                                          outcome_.origin_bytes += bytes;
                                          outcome_.filled_bytes += bytes;
                                          origin_rates_.count(time, bytes);
                                        });
  }

  void serve(std::size_t number) {
    prefetch_after(number);
    const Row& row = trace_.rows[number];
    if (fill_) fill_->reach(row);
    const std::uint64_t first_access =
        std::exchange(accesses_, accesses_ + layout_.last_index(row) - layout_.first_index(row) + 1);
    if (setup_.admission.any() && !admission_.admit(row.time, row.client)) return;

    const std::uint64_t origin_bytes_before = outcome_.origin_bytes;
    const auto [first, last] = node_.indexes_for(row);
    if (first == 0 && node_.in_ram(layout_.slot(row.url, 0)) == nullptr) places_.learn(row);
    places_.follow(row, first);
    bool all_hit = true;
    for (std::uint64_t index = first; index <= last; ++index) {
      if (sees_future_)
        next_use_ = media::is_piece(index) ? next_uses_.of_pieces[number]
                                           : next_uses_.of_slots[first_access + index - first];
      all_hit = read(row, {row.url, index, number + 1, row.time}) && all_hit;
    }
    if (listings_ && setup_.read_ahead && !media::is_piece(last))
      read_ahead(*listings_, row, places_.access(row, last));

    ++outcome_.requests;
    outcome_.request_hits += all_hit ? 1 : 0;
    outcome_.slot_accesses += last - first + 1;
    outcome_.sent_bytes += row.length;
    const std::uint64_t fetched = outcome_.origin_bytes - origin_bytes_before;
    sent_rates_.count(row.time, row.length);
    origin_rates_.count(row.time, fetched);
    if (fill_) fill_->count_fetched(row.time, fetched);
    if (fetched > 0) streams_.open(number);
    if (setup_.admission.any()) admission_.count_traffic(row.time, row.length, fetched);
  }

  Outcome finish() {
    outcome_.p95_origin_bits_per_second = origin_rates_.p95_bits_per_second();
    outcome_.p95_sent_bits_per_second = sent_rates_.p95_bits_per_second();
    if (fill_) outcome_.filled_used_bytes = fill_->used_bytes();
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
    if (sees_future_) return std::make_unique<Belady>(next_use_);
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

  // True for a hit. As in the daemon, a slot from flash is in RAM before it is read, and one from the origin
  // only after.
  bool read(const Row& row, const Node::Want& want) {
    const std::uint32_t slot = layout_.slot(want.url, want.index);
    const bool from_flash = node_.load(want);
    ring::Access access = places_.access(row, want.index);
    // Belady's rule knows whether the rest will be read.
    if (sees_future_) access.half_read_bytes = 0;
    node_.access(access, slot);
    Node::Kept* kept = node_.in_ram(slot);
    const bool is_hit = kept != nullptr || from_flash;
    if (fill_) fill_->count_read(slot, layout_.bytes_of(want.url, want.index), is_hit);
    if (kept != nullptr && std::exchange(kept->is_unread, false)) {
      back_off_.count(/*used=*/true);
      outcome_.wasted_bytes -= kept->bytes;
    }
    if (!is_hit) fetch(want);
    return is_hit;
  }

  void read_ahead(const Listings& listings, const Row& row, const ring::Access& access) {
    waste_.count_sent(row.length);
    const bool is_listed = access.place.shape == media::Shape::segments && access.place.family == 0;
    http::ByteRange next = ring::guess_next_range(access.request, layout_.size_of(row.url));
    if (is_listed ? access.place.position >= listings.title_of(row.url).last : next.size() == 0) return;
    const double chance = node_.keeper_of(access.place).chance_of_next(access, is_listed);
    if (chance < ring::kLeastChanceToReadAhead) return;
    const auto may_fetch = [&](std::uint64_t bytes) {
      return waste_.allows(chance, bytes) && back_off_.allows();
    };
    const auto url = is_listed ? listings.url_at(access.place.rendition, access.place.position + 1) : row.url;
    if (!url) {
      if (may_fetch(row.size)) count_read_ahead(row.size);
      return;
    }
    if (is_listed) next = {0, layout_.size_of(*url)};
    bool is_allowed = false;
    for (std::uint64_t index = next.begin / setup_.slot_size; index < layout_.slots_for(next.end); ++index) {
      const Node::Want want{*url, index, 0, row.time, /*is_read_ahead=*/true};
      if (node_.in_ram(layout_.slot(*url, index)) != nullptr || node_.load(want)) continue;
      is_allowed = is_allowed || may_fetch(next.size());
      if (!is_allowed) return;
      fetch(want);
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
  const bool sees_future_ = setup_.policy == "belady";
  const Layout layout_;
  Streams streams_;
  Layout::NextUses next_uses_;
  std::uint32_t next_use_ = kNeverUsed;
  Places places_;
  Node node_;
  ring::Admission admission_;
  ring::BackOff back_off_;
  ring::WasteBudget waste_;
  std::unique_ptr<Listings> listings_;
  std::unique_ptr<FillModel> fill_;
  Rates sent_rates_;
  Rates origin_rates_;
  std::uint64_t accesses_ = 0;
  Outcome outcome_;
};

}  // namespace

double Outcome::transit_saved_ratio() const {
  return sent_bytes == 0 ? 0 : 1 - ratio(origin_bytes, sent_bytes);
}
double Outcome::byte_hit_ratio() const { return std::max(0.0, transit_saved_ratio()); }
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
