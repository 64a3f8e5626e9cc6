// Things that are undone when a scope ends, however it ends.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <utility>

namespace ringcast {

template <typename Action>
class ScopeExit {
 public:
  explicit ScopeExit(Action action) : action_(std::move(action)) {}
  ScopeExit(const ScopeExit&) = delete;
  ScopeExit& operator=(const ScopeExit&) = delete;
  ~ScopeExit() { action_(); }

 private:
  Action action_;
};

// A share of something limited, which is counted in `in_use` for as long as the permit lives.
template <typename Count>
class Permit {
 public:
  explicit Permit(Count& in_use, std::uint64_t amount = 1) : in_use_(in_use), amount_(amount) {
    in_use_ += amount_;
  }
  Permit(const Permit&) = delete;
  Permit& operator=(const Permit&) = delete;
  ~Permit() { in_use_ -= amount_; }

 private:
  Count& in_use_;
  const std::uint64_t amount_;
};

// For work that is copied, or that passes between threads.
using AtomicPermit = Permit<std::atomic<std::uint64_t>>;
using SharedPermit = std::shared_ptr<const AtomicPermit>;

}  // namespace ringcast
