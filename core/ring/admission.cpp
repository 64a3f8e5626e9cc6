#include "core/ring/admission.h"

#include <algorithm>
#include <cmath>

namespace ringcast::ring {
namespace {

// Longer than a segment, since players fetch in bursts.
constexpr double kAveragingSeconds = 10;

}  // namespace

Admission::Admission(const AdmissionLimits& limits, std::size_t max_remembered)
    : limits_(limits), max_remembered_(max_remembered) {}

void Admission::set_limits(const AdmissionLimits& limits, double now) {
  if (!limits_.any()) open_until_ = now + limits.idle_seconds;
  limits_ = limits;
}

void Admission::move(Place& place, Queue& to) {
  to.splice(to.end(), *place.queue, place.entry);
  place.queue = &to;
}

void Admission::forget_first(Queue& queue) {
  known_.erase(queue.front().viewer);
  queue.pop_front();
}

void Admission::advance(double now) {
  if (now > now_) {
    const double kept = std::exp((now_ - now) / kAveragingSeconds);
    for (double* average : {&egress_, &origin_, &promised_, &newcomers_}) *average *= kept;
    now_ = now;
  }
  const auto is_due = [this](const Queue& queue, double seconds) {
    return !queue.empty() && now_ - queue.front().last > seconds;
  };
  while (is_due(playing_, limits_.idle_seconds)) move(known_.at(playing_.front().viewer), paused_);
  while (is_due(paused_, limits_.pause_seconds)) forget_first(paused_);
  while (is_due(turned_away_, limits_.idle_seconds)) forget_first(turned_away_);
}

void Admission::vouch_for(std::uint64_t viewer) {
  auto known = known_.find(viewer);
  if (known == known_.end()) {
    if (known_.size() >= max_remembered_) return;
    known = known_.emplace(viewer, Place{&paused_, paused_.insert(paused_.end(), {viewer, now_})}).first;
  }
  if (known->second.queue == &playing_) return;
  known->second.entry->last = now_;
  move(known->second, paused_);
}

void Admission::count_traffic(double now, std::uint64_t egress_bytes, std::uint64_t origin_bytes) {
  advance(now);
  egress_ += 8 * static_cast<double>(egress_bytes) / kAveragingSeconds;
  origin_ += 8 * static_cast<double>(origin_bytes) / kAveragingSeconds;
}

double Admission::expected_rate(std::optional<std::uint64_t> stated) const {
  if (stated) return static_cast<double>(*stated);
  const double settled = std::max(0.0, static_cast<double>(playing_.size()) - newcomers_);
  return (egress_ + static_cast<double>(limits_.viewer_bits_per_second)) / (settled + 1);
}

bool Admission::fits(double bits_per_second) const {
  const double coming = promised_ + bits_per_second;
  // Until traffic shows otherwise, every byte is taken to come from the origin.
  const double miss_share = std::min(1.0, (origin_ + bits_per_second) / (egress_ + bits_per_second + 1));
  const auto within = [](double need, std::uint64_t budget) {
    return budget == 0 || need <= static_cast<double>(budget);
  };
  return within(static_cast<double>(playing_.size() + 1), limits_.viewers) &&
         within(egress_ + coming, limits_.egress_bits_per_second) &&
         within(origin_ + coming * miss_share, limits_.origin_bits_per_second) &&
         playing_.size() < max_remembered_;
}

bool Admission::has_room(double now) {
  advance(now);
  return !limits_.any() || now_ < open_until_ || fits(expected_rate(std::nullopt));
}

bool Admission::admit(double now, std::uint64_t viewer, std::optional<std::uint64_t> bits_per_second) {
  advance(now);
  auto known = known_.find(viewer);
  if (known != known_.end() && known->second.queue != &turned_away_) {
    known->second.entry->last = now_;
    move(known->second, playing_);
    return true;
  }
  // What a client states is capped, so that one can't use up the budget by its word alone.
  if (bits_per_second) bits_per_second = std::min(*bits_per_second, 16 * limits_.viewer_bits_per_second);
  const double rate = expected_rate(bits_per_second);
  const bool admitted = now_ < open_until_ || fits(rate);
  if (known == known_.end()) {
    ++refused_;
    if (known_.size() >= max_remembered_) {
      if (turned_away_.empty() && (!admitted || paused_.empty())) return false;
      forget_first(turned_away_.empty() ? paused_ : turned_away_);
    }
    known =
        known_.emplace(viewer, Place{&turned_away_, turned_away_.insert(turned_away_.end(), {viewer, now_})})
            .first;
    if (admitted) --refused_;
  }
  known->second.entry->last = now_;
  move(known->second, admitted ? playing_ : turned_away_);
  if (!admitted) return false;
  ++admitted_;
  ++newcomers_;
  promised_ += rate;
  return true;
}

}  // namespace ringcast::ring
