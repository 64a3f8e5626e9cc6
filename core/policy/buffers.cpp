#include "core/policy/buffers.h"

namespace ringcast::policy {
namespace {

constexpr float kLeastResumed = 0.3F;
// A slot with more readers than this is safe under any policy.
constexpr std::size_t kMaxHoldsOfOneSlot = 4;
constexpr int kSweptAtOnce = 2;

}  // namespace

void Buffers::observe(const ring::Access& access, bool is_in_order, double until) {
  if (const auto found = slots_.find(access.slot_key); found != slots_.end()) {
    auto& holds = found->second.holds;
    const auto ends = [&](const Hold& hold) {
      if (hold.kind == kUnread) return true;
      if (hold.client != access.client || access.request.end <= hold.next_offset) return false;
      const bool resumes = access.request.begin <= hold.next_offset;
      resumed_[hold.kind].count(resumes ? 1 : 0);
      is_in_order = is_in_order || resumes;
      return true;
    };
    holds.erase(std::remove_if(holds.begin(), holds.end(), ends), holds.end());
    recount(found->second);
  }
  if (access.half_read_bytes > 0) {
    const Kind kind = is_in_order ? kInOrder : kAfterJump;
    add(access.slot_key, access.half_read_bytes,
        {access.client, access.request.end, until, kind, resumed_[kind].value() >= kLeastResumed});
  }
  sweep(access.time);
}

// A reader who came while the slot was being written has left a hold of its own.
void Buffers::expect_reader(std::uint64_t key, std::uint32_t bytes, double now, double until) {
  const auto found = slots_.find(key);
  if (found == slots_.end() || found->second.holds.empty()) add(key, bytes, {.until = until});
  sweep(now);
}

void Buffers::add(std::uint64_t key, std::uint32_t bytes, const Hold& hold) {
  if (slot_quota_.is_exceeded_by(slots_.size() + 1) && !slots_.contains(key)) return;
  const auto [place, is_new] = slots_.try_emplace(key, Held{{}, bytes});
  if (is_new) to_sweep_.push_back(key);
  auto& holds = place->second.holds;
  if (holds.size() == kMaxHoldsOfOneSlot) holds.erase(holds.begin());
  holds.push_back(hold);
  recount(place->second);
}

void Buffers::recount(Held& held) {
  const bool counts = std::ranges::any_of(held.holds, &Hold::is_trusted);
  if (std::exchange(held.is_counted, counts) == counts) return;
  held_bytes_.set(counts ? held_bytes_.own() + held.bytes : held_bytes_.own() - held.bytes);
}

void Buffers::sweep(double now) {
  for (int swept = 0; swept < kSweptAtOnce && !to_sweep_.empty(); ++swept) {
    const auto found = slots_.find(to_sweep_.front());
    to_sweep_.pop_front();
    auto& holds = found->second.holds;
    const auto has_lapsed = [&](const Hold& hold) {
      if (hold.until < now && hold.kind != kUnread) resumed_[hold.kind].count(0);
      return hold.until < now;
    };
    holds.erase(std::remove_if(holds.begin(), holds.end(), has_lapsed), holds.end());
    recount(found->second);
    if (holds.empty()) {
      slots_.erase(found);
      slot_quota_.set(slots_.size());
    } else {
      to_sweep_.push_back(found->first);
    }
  }
}

bool Buffers::holds(std::uint64_t key, double now) const {
  if (held_bytes_.own() == 0) return false;
  const auto found = slots_.find(key);
  return found != slots_.end() && std::ranges::any_of(found->second.holds, [now](const Hold& hold) {
           return hold.is_trusted && hold.until >= now;
         });
}

std::size_t Buffers::heap_bytes() const {
  return slots_.size() * (2 * sizeof(Held) + 3 * sizeof(std::uint64_t));
}

}  // namespace ringcast::policy
