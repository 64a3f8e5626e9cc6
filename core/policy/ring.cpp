// Evicts the slot whose next use is forecast to be furthest off: see ring/forecast.h.
//
// Worth changes with every viewer's step, so no order is kept. A short list of the least worthy slots seen is
// fed with slots just read, with the neighbours of victims, and with a few drawn at random.
#include <cmath>

#include "core/base/hash.h"
#include "core/policy/containers.h"
#include "core/ring/forecast.h"

namespace ringcast::policy {
namespace {

constexpr std::size_t kListed = 32;
constexpr std::size_t kMaxJustRead = 8;
// One slot is drawn for every few looks at the list, and more while the least worthy one known isn't among
// the lowest kLowShare of all.
constexpr std::uint32_t kDrawEvery = 4;
constexpr int kMaxDraws = 8;
constexpr double kLowShare = 0.03;
// A hit that flash would have given too saves only a read, as long as flash keeps up with its reads.
constexpr double kWorthOfRead = 0.01;
constexpr double kWeightOfRefusals = 10;
constexpr double kChanceSteps = 0.3;

// What the policies of all partitions learn together.
struct Lessons {
  ring::Popularity jumps;
  std::array<Share, 3> stepped_to{Share(1), Share(1), Share(1)};  // Hits, by shape.
  Relaxed<double> low_worth = 0;
};

class RingPolicy final : public Policy {
 public:
  RingPolicy(const Context& context, std::shared_ptr<Lessons> lessons)
      : context_(context), lessons_(std::move(lessons)) {}

  void on_access(const ring::Rings::Visit& visit, std::optional<SlotId> hit) override {
    if (!hit) return;
    State& state = states_[*hit];
    lessons_->stepped_to[static_cast<std::size_t>(visit.rendition->ring->shape)].count(visit.jumped ? 0 : 1);
    if (visit.jumped) lessons_->jumps.choose(state.jumps, context_.rings.now());
    note_read(*hit);
  }

  void on_insert(SlotId id) override {
    State& state = grown(states_, id);
    state = {};
    lessons_->jumps.choose(state.jumps, context_.rings.now());
    kept_.add(id);
    // Each rendition's slots are chained in the order that they came, which is mostly that of their
    // positions.
    SlotId& newest = grown(newest_, context_.slots[id].rendition->id).id;
    state.before = std::exchange(newest, id);
    if (state.before != kNone) states_[state.before].after = id;
    note_read(id);
  }

  void on_erase(SlotId id) override {
    const State& state = states_[id];
    kept_.erase(id);
    lessons_->jumps.forget(state.jumps);
    if (state.before != kNone) states_[state.before].after = state.after;
    (state.after != kNone ? states_[state.after].before : newest_[context_.slots[id].rendition->id].id) =
        state.before;
    unlist(id);
    std::erase(just_read_, id);
  }

  SlotId victim() override {
    look_again();
    for (int draws = 0; lowest().worth > lessons_->low_worth && draws < kMaxDraws; ++draws) draw();
    const SlotId victim = lowest().id;
    for (const SlotId neighbour : {states_[victim].before, states_[victim].after}) {
      if (neighbour == kNone || states_[neighbour].is_listed) continue;
      note_read(neighbour);
      // It is likely to go next, and then its own neighbours are weighed.
      for (const SlotId next : {states_[neighbour].before, states_[neighbour].after}) {
        if (next == kNone) continue;
        __builtin_prefetch(&states_[next]);
        __builtin_prefetch(&context_.slots[next]);
      }
    }
    return victim;
  }

  [[nodiscard]] std::optional<double> worth(SlotId id) const override { return worth_of(id); }
  void prefetch(SlotId id) const override { __builtin_prefetch(&states_[id]); }

  [[nodiscard]] MakePolicy divided() const override {
    return [lessons = lessons_](const Context& context) {
      return std::make_unique<RingPolicy>(context, lessons);
    };
  }
  double lowest_rank() override {
    look_again();
    return lowest().worth;
  }

 private:
  static constexpr SlotId kNone = UINT32_MAX;

  struct alignas(64) State {
    // Reads that the ring doesn't explain, as when clients pick ranges at random. Being fetched counts as
    // one.
    ring::Popularity::History jumps;
    SlotId before = kNone;
    SlotId after = kNone;
    bool is_listed = false;
  };
  struct Newest {
    SlotId id = kNone;
  };
  struct Listed {
    double worth;
    SlotId id;
    std::uint32_t weighed;
  };

  void look_again() {
    ++looks_;
    for (const SlotId id : just_read_) consider(id);
    just_read_.clear();
    if (looks_ % kDrawEvery == 0 || listed_.empty()) draw();
  }

  // The list's figures may be old, so the lowest is weighed again.
  const Listed& lowest() {
    while (listed_.back().weighed != looks_) consider(listed_.back().id);
    return listed_.back();
  }

  void note_read(SlotId id) {
    if (just_read_.size() >= kMaxJustRead) just_read_.erase(just_read_.begin());
    just_read_.push_back(id);
  }

  void unlist(SlotId id) {
    if (!std::exchange(states_[id].is_listed, false)) return;
    listed_.erase(std::prev(std::ranges::find(listed_.rbegin(), listed_.rend(), id, &Listed::id).base()));
  }

  // Where most hits come by jumps, what looks like viewers on a ring is chance, and their forecast is noise.
  [[nodiscard]] double worth_of(SlotId id) const {
    const Slot& slot = context_.slots[id];
    const double stepped =
        lessons_->stepped_to[static_cast<std::size_t>(slot.rendition->ring->shape)].value();
    const double trust = std::min(1.0, (stepped - kChanceSteps) / (1 - 2 * kChanceSteps));
    const ring::Outlook outlook =
        trust > 0 ? ring::outlook(context_.rings, *slot.rendition, slot.position) : ring::Outlook{};
    const double worth =
        trust * outlook.worth + (1 - stepped) * lessons_->jumps.rate(states_[id].jumps, context_.rings.now());
    const double flash_bar = context_.flash.least_worth;
    if (std::isinf(flash_bar)) return worth;
    // With flash, RAM is for what is wanted only briefly, since that would waste a write.
    if (slot.is_on_flash || outlook.lasting_worth >= flash_bar)
      return worth * std::min(1.0, kWorthOfRead + kWeightOfRefusals * context_.flash.refused_reads);
    return std::max(worth, ring::rewinding_rate(context_.rings, *slot.rendition, slot.position));
  }

  // Also tracks the worth that kLowShare of all slots lie below.
  void draw() {
    const SlotId id = kept_[next_draw_ % kept_.size()];
    next_draw_ = dice_.below(UINT32_MAX);
    __builtin_prefetch(&states_[kept_[next_draw_ % kept_.size()]]);
    __builtin_prefetch(&context_.slots[kept_[next_draw_ % kept_.size()]]);
    const double worth = consider(id);
    const double low = lessons_->low_worth == 0 ? worth : lessons_->low_worth.get();
    lessons_->low_worth = low * (1 + 0.05 * (worth < low ? kLowShare - 1 : kLowShare));
  }

  double consider(SlotId id) {
    const double worth = worth_of(id);
    unlist(id);
    if (listed_.size() == kListed) {
      if (worth >= listed_.front().worth) return worth;
      states_[listed_.front().id].is_listed = false;
      listed_.erase(listed_.begin());
    }
    listed_.insert(std::ranges::upper_bound(listed_, worth, std::greater{}, &Listed::worth),
                   {worth, id, looks_});
    states_[id].is_listed = true;
    return worth;
  }

  Context context_;
  const std::shared_ptr<Lessons> lessons_;
  LargeVector<State> states_;
  std::vector<Newest> newest_;  // By rendition.
  IdBag kept_;
  std::vector<Listed> listed_;  // Least worthy last.
  std::vector<SlotId> just_read_;
  Dice dice_;
  std::size_t next_draw_ = 0;
  std::uint32_t looks_ = UINT32_MAX;
};

}  // namespace

std::unique_ptr<Policy> make_ring(const Context& context) {
  return std::make_unique<RingPolicy>(context, std::make_shared<Lessons>());
}

}  // namespace ringcast::policy
