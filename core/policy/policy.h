// The interface of replacement policies. To add one, write its file and add its line to registry.cpp.
#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "core/base/large_vector.h"
#include "core/policy/options.h"
#include "core/ring/rings.h"

namespace ringcast::policy {

// Names a slot while it is kept. Ids are small and reused, so that a policy can index arrays with them.
using SlotId = std::uint32_t;

struct Slot {
  std::uint64_t key = 0;  // The same whenever this piece of this URL is cached.
  ring::Rendition* rendition = nullptr;
  std::int64_t position = 0;
  std::uint32_t bytes = 0;
  bool is_on_flash = false;  // When it came.
};

// How flash stands, for a policy that plans RAM with it.
struct FlashTerms {
  Relaxed<double> least_worth =
      std::numeric_limits<double>::infinity();  // That it takes. Infinite without flash.
  Relaxed<double> refused_reads = 0;            // As a share.
};

// What a policy may look at.
struct Context {
  ring::Rings& rings;
  const LargeVector<Slot>& slots;  // By id.
  const Options& options;
  std::uint64_t capacity_bytes;
  const FlashTerms& flash;
};

// A complete slot that could be kept.
struct Candidate {
  const Slot& slot;
  std::uint64_t request;  // The one whose fetch brought it.
  std::string_view url;
};

class Policy;
using MakePolicy = std::function<std::unique_ptr<Policy>(const Context&)>;

// Called by one thread at a time. A slot that was fetched may be read before it is inserted, or after.
class Policy {
 public:
  virtual ~Policy() = default;

  // A viewer reads a slot. `hit` is set if it was found in the cache.
  virtual void on_access(const ring::Rings::Visit& visit, std::optional<SlotId> hit) = 0;
  // A slot that is declined is only streamed through.
  virtual bool admits(const Candidate& /*candidate*/) { return true; }
  virtual void on_insert(SlotId slot) = 0;
  // The slot is going, as a victim or for any other reason.
  virtual void on_erase(SlotId slot) = 0;
  // The slot to evict next. At least one is kept.
  virtual SlotId victim() = 0;
  // Hits for each second of keeping a slot, if the policy forecasts better than the rings alone do.
  [[nodiscard]] virtual std::optional<double> worth(SlotId /*slot*/) const { return std::nullopt; }
  // A hint that this slot is about to be hit.
  virtual void prefetch(SlotId /*slot*/) const {}

  // A policy without these two has all slots in one partition. The first makes the policy of another.
  [[nodiscard]] virtual MakePolicy divided() const { return nullptr; }
  // Of the slot that would be evicted next, on a scale that all partitions share. At least one is kept.
  virtual double lowest_rank() { return 0; }
};

using Factory = std::unique_ptr<Policy> (*)(const Context&);

std::vector<std::string_view> policy_names();
// Null if no policy has this name.
Factory find_policy(std::string_view name);

// The element for an id, which is added if need be.
template <typename Vector>
auto& grown(Vector& states, std::size_t id) {
  if (id >= states.size()) states.resize(id + 1);
  return states[id];
}

}  // namespace ringcast::policy
