// S3-FIFO (Yang et al., 2023): a small queue filters out slots that are read once, a main queue keeps the
// rest, and a slot that comes back soon after being filtered out goes straight to the main queue.
#include <deque>

#include "core/policy/containers.h"

namespace ringcast::policy {
namespace {

constexpr std::uint64_t kSmallQueueDivisor = 10;
constexpr std::uint8_t kMaxReads = 3;

class S3Fifo final : public Policy {
 public:
  explicit S3Fifo(const Context& context) : context_(context) {}

  void on_access(const ring::Rings::Visit& /*visit*/, std::optional<SlotId> hit) override {
    if (hit && states_[*hit].reads < kMaxReads) ++states_[*hit].reads;
  }
  void on_insert(SlotId id) override {
    ++kept_;
    enter(id, ghosts_.erase(context_.slots[id].key) > 0);
  }
  void on_erase(SlotId id) override {
    --kept_;
    leave(id);
  }

  SlotId victim() override {
    for (;;) {
      const bool from_small = main_.empty() || small_bytes_ > context_.capacity_bytes / kSmallQueueDivisor;
      const SlotId id = from_small ? small_.front() : main_.front();
      if (states_[id].reads == 0) {
        if (from_small) remember(context_.slots[id].key);
        return id;
      }
      if (from_small) {
        leave(id);
        enter(id, /*in_main=*/true);
      } else {
        --states_[id].reads;
        main_.move_to_back(id);
      }
    }
  }

 private:
  struct State {
    std::uint8_t reads = 0;
    bool in_main = false;
  };

  void enter(SlotId id, bool in_main) {
    grown(states_, id) = {0, in_main};
    (in_main ? main_ : small_).push(id);
    if (!in_main) small_bytes_ += context_.slots[id].bytes;
  }

  void leave(SlotId id) {
    (states_[id].in_main ? main_ : small_).erase(id);
    if (!states_[id].in_main) small_bytes_ -= context_.slots[id].bytes;
  }

  void remember(std::uint64_t key) {
    ghost_order_.emplace_back(key, ghosts_[key] = ++ghosts_made_);
    for (; ghost_order_.size() > kept_; ghost_order_.pop_front()) {
      const auto ghost = ghosts_.find(ghost_order_.front().first);
      if (ghost != ghosts_.end() && ghost->second == ghost_order_.front().second) ghosts_.erase(ghost);
    }
  }

  Context context_;
  std::vector<State> states_;
  IdQueue small_;
  IdQueue main_;
  std::uint64_t small_bytes_ = 0;
  std::size_t kept_ = 0;
  // Keys of slots that the small queue dropped, each with the number of its latest dropping.
  boost::unordered_flat_map<std::uint64_t, std::uint64_t> ghosts_;
  std::deque<std::pair<std::uint64_t, std::uint64_t>> ghost_order_;
  std::uint64_t ghosts_made_ = 0;
};

}  // namespace

std::unique_ptr<Policy> make_s3fifo(const Context& context) { return std::make_unique<S3Fifo>(context); }

}  // namespace ringcast::policy
