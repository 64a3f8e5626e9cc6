// Stands in for the manifests that a trace lacks: what each title is made of.
#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <string_view>

#include "core/sim/layout.h"

namespace ringcast::sim {

// A manifest also lists what nobody in the trace asks for, and fetching that must be charged. So a title is
// taken to have each rendition that a quarter of the titles have. It ends where two viewers stopped, or where
// several titles do; and otherwise it is taken to be at least as long as most.
class Listings {
 public:
  struct Lane {
    std::uint64_t rendition = 0;  // 0 if the trace never asks for it.
    std::uint64_t name = 0;       // The same in other titles.
    double bytes = 0;             // Of a position.
    std::uint64_t seen = 0;
  };
  struct Title {
    std::string_view name;
    std::optional<std::uint32_t> file{};  // Its URL, unless it is in segments.
    std::int64_t first = INT64_MAX;
    std::int64_t last = 0;
    std::uint32_t finishers = 0;
    bool has_end = false;
    std::vector<Lane> lanes{};  // The smallest first.
  };

  Listings(const Trace& trace, const Layout& layout);

  [[nodiscard]] const Title& title_of(std::uint32_t url) const { return titles_[entries_[url].title]; }
  [[nodiscard]] std::int64_t position_of(const Row& row) const { return entries_[row.url].position; }
  // Its lane's place among those of its title.
  [[nodiscard]] std::int64_t layer_of(const Row& row) const;
  // Null if the trace never asks for it.
  [[nodiscard]] const Title* find(std::string_view name) const;
  [[nodiscard]] std::optional<std::uint32_t> url_at(std::uint64_t rendition, std::int64_t position) const;
  // Like most of those that are in segments.
  [[nodiscard]] const Title& usual() const { return usual_; }

 private:
  struct Entry {
    std::uint32_t title = 0;
    std::int64_t position = 0;
    std::uint64_t rendition = 0;
  };

  void find_ends(const Trace& trace);
  void add_unseen_lanes();

  std::vector<Title> titles_;
  std::vector<Entry> entries_;  // By URL.
  boost::unordered_flat_map<std::uint64_t, std::uint32_t> by_name_;
  boost::unordered_flat_map<std::uint64_t, std::uint32_t> urls_;
  Title usual_{.name = {}, .first = 0};
};

}  // namespace ringcast::sim
