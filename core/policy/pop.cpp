// POP (Vieira, 2012): keeps only titles with enough views, and makes room by dropping the highest layer of a
// title chosen at random.
#include <map>

#include "core/base/hash.h"
#include "core/policy/containers.h"

namespace ringcast::policy {
namespace {

class Pop final : public Policy {
 public:
  explicit Pop(const Context& context) : slots_(context.slots), threshold_(context.options.pop_threshold) {
    for (const auto& [prefix, count] : context.options.views) {
      known_views_[prefix] = count;
      prefix_lengths_.insert(prefix.size());
    }
  }

  void on_access(const ring::Rings::Visit& /*visit*/, std::optional<SlotId> /*hit*/) override {}

  bool admits(const Candidate& candidate) override {
    const std::uint64_t observed = candidate.slot.rendition->ring->starts;
    return observed >= threshold_ || observed + known_views(candidate.url) >= threshold_;
  }

  void on_insert(SlotId id) override {
    ring::Rendition* rendition = slots_[id].rendition;
    timelines_.add(id, slots_[id]);
    if (rendition->slots > 1) return;
    cached_.add(rendition->id);
    grown(renditions_, rendition->id) = rendition;
  }

  void on_erase(SlotId id) override {
    const ring::Rendition* rendition = slots_[id].rendition;
    timelines_.erase(id, slots_[id]);
    if (rendition->slots > 1) return;
    cached_.erase(rendition->id);
    if (dropping_ == rendition) dropping_ = nullptr;
  }

  SlotId victim() override {
    // A title is drawn through one of its layers, and counts only when that is its highest, so all are as
    // likely.
    while (dropping_ == nullptr) {
      const ring::Rendition* drawn = renditions_[cached_[dice_.below(cached_.size())]];
      if (drawn == highest_layer(*drawn->ring)) dropping_ = drawn;
    }
    return timelines_.last_of(dropping_->id);
  }

 private:
  // Without a manifest, larger segments stand for a higher bitrate.
  static const ring::Rendition* highest_layer(const ring::Ring& ring) {
    return std::ranges::max(ring.renditions, {}, [](const ring::Rendition* each) {
      return std::tuple(each->slots > 0, each->layer, each->mean_bytes);
    });
  }

  [[nodiscard]] std::uint64_t known_views(std::string_view url) const {
    const std::string_view path = url.substr(std::min(url.find('/'), url.size()));
    for (const std::size_t length : prefix_lengths_) {
      const auto known = known_views_.find(path.substr(0, length));
      if (known != known_views_.end()) return known->second;
    }
    return 0;
  }

  const LargeVector<Slot>& slots_;
  const std::uint64_t threshold_;
  std::map<std::string, std::uint64_t, std::less<>> known_views_;
  std::set<std::size_t, std::greater<>> prefix_lengths_;
  Timelines timelines_;
  IdBag cached_;
  std::vector<const ring::Rendition*> renditions_;
  const ring::Rendition* dropping_ = nullptr;
  Dice dice_;
};

}  // namespace

std::unique_ptr<Policy> make_pop(const Context& context) { return std::make_unique<Pop>(context); }

}  // namespace ringcast::policy
