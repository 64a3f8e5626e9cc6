// Where a trace's objects lie on their titles, as far as the requests so far show.
#pragma once

#include "core/base/hash.h"
#include "core/media/chains.h"
#include "core/media/counters.h"
#include "core/policy/keeper.h"
#include "core/sim/layout.h"

namespace ringcast::sim {

class Places {
 public:
  Places(const Trace& trace, const Layout& layout, std::uint64_t ram_bytes)
      : trace_(trace),
        layout_(layout),
        chains_(policy::ring_budget(ram_bytes) / 2),
        places_(trace.urls.size()) {}

  // Call for a request that misses at an object's start.
  void learn(const Row& row) { counters_.learn(row.client, trace_.urls[row.url]); }
  // Call for every request, with the first index that it reads.
  void follow(const Row& row, std::uint64_t index) {
    if (media::is_piece(index) || row.length == row.size)
      chains_.visit(row.client, alone(row.url, index), row.time);
  }

  media::Place of(std::uint32_t url, std::uint64_t index) {
    const media::Place place = alone(url, index);
    return (place.family == 0 ? place : chains_.locate(place)).of_slot(index);
  }

  // Of one slot of a request.
  ring::Access access(const Row& row, std::uint64_t index) {
    return {row.time,
            hash_pair(row.client, 0),
            of(row.url, index),
            row.range(),
            trace_.is_session[row.client],
            media::is_piece(index) || index == layout_.first_index(row),
            layout_.half_read_bytes(row, index),
            layout_.slot(row.url, index)};
  }

  [[gnu::always_inline]] void prefetch(std::uint32_t url) const { __builtin_prefetch(&places_[url]); }

 private:
  struct alignas(64) Located {
    media::Place place;
    std::uint32_t version = UINT32_MAX;
  };

  media::Place alone(std::uint32_t url, std::uint64_t index) {
    if (media::is_piece(index)) return media::place_of_piece(url, index, media::family_of(trace_.urls[url]));
    Located& located = places_[url];
    if (located.version != counters_.version()) {
      const std::uint64_t size = layout_.size_of(url);
      located = {counters_.locate(trace_.urls[url], size, layout_.slots_for(size)), counters_.version()};
    }
    return located.place;
  }

  const Trace& trace_;
  const Layout& layout_;
  media::Counters counters_;
  media::Chains chains_;
  LargeVector<Located> places_;
};

}  // namespace ringcast::sim
