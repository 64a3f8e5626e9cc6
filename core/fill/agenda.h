// The order in which one window goes through the planner's titles. The daemon and the simulator both follow
// it.
#pragma once

#include "core/fill/planner.h"

namespace ringcast::fill {

// Titles are gone through once for each of kPasses. Not thread-safe.
class Agenda {
 public:
  struct Item {
    Prospect prospect;
    double least_reads = 0;  // In a day, of a slot that is fetched.
  };

  // Forgets what the last window filled.
  void open_window();
  // Takes a new plan. A title that this window has had already comes again only if its audience has grown.
  void renew(std::vector<Prospect> plan);
  // `least_worth` is the hits a second that a slot needs to stay in the cache. The item stays first until
  // pop().
  std::optional<Item> front(double least_worth);
  void pop() { ++step_; }
  [[nodiscard]] bool is_done() const { return step_ >= plan_.size() * kPasses.size(); }

 private:
  std::vector<Prospect> plan_;
  std::size_t step_ = 0;
  boost::unordered_flat_map<std::uint64_t, double> planned_views_;  // By the hash of the URL.
};

}  // namespace ringcast::fill
