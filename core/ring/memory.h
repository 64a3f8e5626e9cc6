// What the rings have learned, in the form that outlasts a restart. Viewers are not part of it.
#pragma once

#include <vector>

#include "core/ring/habits.h"

namespace ringcast::ring {

struct SavedRendition {
  std::uint64_t key = 0;
  std::int16_t layer = 0;
  float audience = 0;
  float mean_bytes = 0;

  static void members(auto& self, auto& each) { each(self.key, self.layer, self.audience, self.mean_bytes); }
};

struct SavedRing {
  RingFacts facts;
  std::vector<SavedRendition> renditions{};
  std::uint64_t recency = 0;  // Not stored. The most recently used has the highest.

  static void members(auto& self, auto& each) {
    auto& facts = self.facts;
    each(facts.key, facts.shape, facts.has_known_end, facts.starts, facts.first, facts.last, facts.entry,
         facts.next_entry, facts.audience, facts.pace, facts.popularity, self.renditions);
  }
};

struct Memory {
  std::array<Habits, 3> habits;
  std::vector<SavedRing> rings;  // The most recently used first.

  static void members(auto& self, auto& each) { each(self.habits, self.rings); }
};

}  // namespace ringcast::ring
