// Evicts the slot that was used least recently.
#include "core/policy/containers.h"

namespace ringcast::policy {
namespace {

class Lru final : public Policy {
 public:
  using Clock = std::shared_ptr<Relaxed<std::uint64_t>>;

  explicit Lru(Clock uses) : uses_(std::move(uses)) {}

  void on_access(const ring::Rings::Visit& /*visit*/, std::optional<SlotId> hit) override {
    if (!hit) return;
    order_.move_to_back(*hit);
    last_uses_[*hit] = uses_->add(1);
  }
  void on_insert(SlotId slot) override {
    order_.push(slot);
    grown(last_uses_, slot) = uses_->add(1);
  }
  void on_erase(SlotId slot) override { order_.erase(slot); }
  SlotId victim() override { return order_.front(); }

  [[nodiscard]] MakePolicy divided() const override {
    return [uses = uses_](const Context& /*context*/) { return std::make_unique<Lru>(uses); };
  }
  double lowest_rank() override { return static_cast<double>(last_uses_[order_.front()]); }

 private:
  const Clock uses_;
  IdQueue order_;
  std::vector<std::uint64_t> last_uses_;
};

}  // namespace

std::unique_ptr<Policy> make_lru(const Context& /*context*/) {
  return std::make_unique<Lru>(std::make_shared<Relaxed<std::uint64_t>>());
}

}  // namespace ringcast::policy
