// Fills a simulated node in its quiet hours, by the daemon's planner.
#pragma once

#include <deque>

#include "core/fill/agenda.h"
#include "core/sim/listings.h"
#include "core/sim/node.h"

namespace ringcast::sim {

class FillModel {
 public:
  using OnFetched = std::function<void(double time, std::uint32_t bytes)>;

  FillModel(const Trace& trace, const Layout& layout, const Listings& listings, Places& places, Node& node,
            fill::Options options, OnFetched on_fetched);

  // Call before each row. It does the filling that is due by then.
  void reach(const Row& row);
  // What viewers cause counts against the rate too.
  void count_fetched(double now, std::uint64_t bytes);
  // Of the bytes that were filled, those that a viewer then read from the cache.
  void count_read(std::uint32_t slot, std::uint32_t bytes, bool is_hit);
  [[nodiscard]] std::uint64_t used_bytes() const { return used_bytes_; }

 private:
  // A slot of the trace, or else one that it never asks for.
  struct Missing {
    std::optional<std::uint32_t> url;
    std::uint64_t index = 0;
    media::Place place{};
    std::uint32_t bytes = 0;
    double request_bytes = 0;  // Usual in its rendition,
    double views = 0;          // which has this many in a day.
  };

  void fill_until(double now);
  // False once every pass is over.
  bool list_next_title();
  void list_lane(const fill::Prospect& prospect, const Listings::Title& title, const Listings::Lane& lane,
                 double least_reads);
  void list_file(const fill::Prospect& prospect, const Listings::Title& title, double least_reads);
  void announce(const Missing& missing);
  void fetch(const Missing& missing);

  const Trace& trace_;
  const Layout& layout_;
  const Listings& listings_;
  Places& places_;
  Node& node_;
  const fill::Options options_;
  const OnFetched on_fetched_;
  fill::Planner planner_;
  std::vector<const Listings::Title*> watching_;  // By client.
  double clock_ = 0;
  double closes_ = 0;
  fill::Agenda agenda_;
  std::deque<Missing> missing_;
  boost::unordered_flat_map<std::uint64_t, std::uint32_t>
      unasked_;                  // Their slots, by rendition and position.
  std::vector<bool> is_unread_;  // By slot.
  std::uint64_t used_bytes_ = 0;
};

}  // namespace ringcast::sim
