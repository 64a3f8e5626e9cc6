// Proportional partial caching (Hefeeda and Saleh; Lopes, 2009): each request adds slots to its object in
// proportion to the object's popularity, and room comes from the end of the least popular. An object here is
// a rendition.
#include "core/policy/containers.h"

namespace ringcast::policy {
namespace {

class Partial final : public Policy {
 public:
  Partial(const Context& context, bool counts_whole_hits)
      : slots_(context.slots), counts_whole_hits_(counts_whole_hits) {}

  void on_access(const ring::Rings::Visit& visit, std::optional<SlotId> hit) override {
    if (!hit) return;
    const ring::Rendition& object = *visit.rendition;
    popularity_.set(object.id,
                    popularity_.score(object.id) + (counts_whole_hits_ ? 1.0 : 1.0 / object.slots));
  }

  bool admits(const Candidate& candidate) override {
    const std::uint32_t id = candidate.slot.rendition->id;
    Object& object = grown(objects_, id);
    if (std::exchange(object.request, candidate.request) != candidate.request) object.admitted = 0;
    double quota = 1;
    if (popularity_.score(id) > 0) {
      const double mean_slots = total_slots_ / static_cast<double>(popularity_.size());
      quota = std::max(quota, popularity_.score(id) / popularity_.score(popularity_.highest()) * mean_slots);
    }
    return ++object.admitted <= quota;
  }

  void on_insert(SlotId id) override {
    const ring::Rendition& rendition = *slots_[id].rendition;
    timelines_.add(id, slots_[id]);
    if (!popularity_.contains(rendition.id)) popularity_.set(rendition.id, 0);
    resize(rendition.id,
           static_cast<double>(rendition.ring->last - std::max<std::int64_t>(rendition.ring->first, 0) + 1));
  }

  void on_erase(SlotId id) override {
    const ring::Rendition& rendition = *slots_[id].rendition;
    timelines_.erase(id, slots_[id]);
    if (rendition.slots > 1) return;
    popularity_.erase(rendition.id);
    resize(rendition.id, 0);
  }

  SlotId victim() override { return timelines_.last_of(popularity_.lowest()); }

 private:
  struct Object {
    std::uint64_t request = 0;
    std::uint32_t admitted = 0;  // Slots offered by that request.
    double length = 0;           // Cached or not.
  };

  void resize(std::uint32_t id, double length) {
    total_slots_ += length - std::exchange(grown(objects_, id).length, length);
  }

  const LargeVector<Slot>& slots_;
  const bool counts_whole_hits_;
  Timelines timelines_;
  Ranking popularity_;
  std::vector<Object> objects_;
  double total_slots_ = 0;
};

}  // namespace

std::unique_ptr<Policy> make_partial(const Context& context) {
  return std::make_unique<Partial>(context, /*counts_whole_hits=*/false);
}
std::unique_ptr<Policy> make_partial_hit(const Context& context) {
  return std::make_unique<Partial>(context, /*counts_whole_hits=*/true);
}

}  // namespace ringcast::policy
