#include "core/fill/agenda.h"

#include "core/base/hash.h"

namespace ringcast::fill {
namespace {

constexpr double kGrowthToFillAgain = 1.5;

}  // namespace

void Agenda::open_window() {
  planned_views_.clear();
  plan_.clear();
}

void Agenda::renew(std::vector<Prospect> plan) {
  plan_.clear();
  step_ = 0;
  for (Prospect& prospect : plan) {
    double& planned = planned_views_[hash_text(prospect.url)];
    if (prospect.all_views() < planned * kGrowthToFillAgain) continue;
    planned = prospect.all_views();
    plan_.push_back(std::move(prospect));
  }
}

std::optional<Agenda::Item> Agenda::front(double least_worth) {
  for (; !is_done(); pop()) {
    const Prospect& prospect = plan_[step_ % plan_.size()];
    const double least_reads = std::max(kPasses[step_ / plan_.size()], least_reads_to_stay(least_worth));
    if (prospect.all_views() >= least_reads) return Item{prospect, least_reads};
  }
  return std::nullopt;
}

}  // namespace ringcast::fill
