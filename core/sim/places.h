// Where a trace's objects lie on their titles, as far as the requests so far show.
#pragma once

#include "core/base/hash.h"
#include "core/media/counters.h"
#include "core/ring/ring.h"
#include "core/sim/layout.h"

namespace ringcast::sim {

class Places {
 public:
  Places(const Trace& trace, const Layout& layout)
      : trace_(trace), layout_(layout), places_(trace.urls.size()) {}

  // Call for a request that misses at an object's start.
  void learn(const Row& row) { counters_.learn(row.client, trace_.urls[row.url]); }

  const media::Place& of(std::uint32_t url) {
    Located& located = places_[url];
    if (located.version != counters_.version()) {
      const std::uint64_t size = layout_.size_of(url);
      located = {counters_.locate(trace_.urls[url], size, layout_.slots_for(size)), counters_.version()};
    }
    return located.place;
  }

  // Of one slot of a request.
  ring::Access access(const Row& row, std::uint64_t index) {
    return {row.time,
            hash_pair(row.client, 0),
            of(row.url).of_slot(index),
            {row.offset, row.offset + row.length},
            trace_.is_session[row.client],
            index == layout_.first_index(row),
            layout_.half_read_bytes(row, index),
            layout_.slot(row.url, index)};
  }

  [[gnu::always_inline]] void prefetch(std::uint32_t url) const { __builtin_prefetch(&places_[url]); }

 private:
  struct alignas(64) Located {
    media::Place place;
    std::uint32_t version = UINT32_MAX;
  };

  const Trace& trace_;
  const Layout& layout_;
  media::Counters counters_;
  LargeVector<Located> places_;
};

}  // namespace ringcast::sim
