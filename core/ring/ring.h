// A title's renditions, and the viewers moving along them. Times are seconds.
#pragma once

#include <array>
#include <boost/container/small_vector.hpp>
#include <cstdint>
#include <list>
#include <map>
#include <vector>

#include "core/base/relaxed.h"
#include "core/http/range.h"
#include "core/media/place.h"
#include "core/ring/popularity.h"

namespace ringcast::ring {

struct Ring;
struct Viewer;

// One slot, read by one client.
struct Access {
  double time = 0;
  std::uint64_t client = 0;
  media::Place place;       // Of the slot.
  http::ByteRange request;  // All the bytes that the request is for.
  bool is_session = false;  // The client is one playback, not an address that many may share.
  bool begins_request = true;
  std::uint32_t half_read_bytes = 0;  // The slot's size, if the request ends inside it.
  std::uint64_t slot_key = 0;
  bool is_head = false;  // The request is for a file's init segment or index, which moves no viewer.
};

struct Rendition {
  std::uint64_t key = 0;
  Ring* ring = nullptr;
  std::uint32_t id = 0;  // Small and reused, for policies to index arrays with.
  std::uint32_t slots = 0;
  std::int16_t layer = media::Place::kUnknown;
  float audience = 0;               // Recent viewers, each counted in part where it switched.
  float mean_bytes = 0;             // Of a request.
  std::uint32_t starts_before = 0;  // Those of its ring, when it was first seen.
  float announced_rate = 0;         // Viewers a second who are expected, whatever its history says.
  double announced_until = 0;
  std::uint64_t sequel = 0;  // As in its place.
};

// Time against positions, with the past fading.
struct Pace {
  Relaxed<float> seconds = 0;
  Relaxed<float> positions = 0;

  void add(double more_seconds, double more_positions, float memory) {
    seconds += static_cast<float>(more_seconds);
    positions += static_cast<float>(more_positions);
    if (positions > memory) *this = {seconds * 0.75F, positions * 0.75F};
  }
  // Seconds for each position, with `prior` counting as this many positions.
  [[nodiscard]] double estimate(double prior, double weight) const {
    return (seconds + prior * weight) / (positions + weight);
  }
  static void members(auto& self, auto& each) { each(self.seconds, self.positions); }
};

using ViewersByPosition = std::multimap<std::int64_t, Viewer*>;

// What is known of a title, whoever is watching it now.
struct RingFacts {
  std::uint64_t key = 0;  // Of a ring that manifests name; otherwise 0.
  media::Shape shape = media::Shape::single;
  std::uint8_t home = 0;
  bool has_known_end = false;
  std::uint32_t starts = 0;
  std::int64_t first = media::Place::kUnknown;  // As listed.
  std::int64_t last = 0;                        // As listed, or the furthest seen.
  std::int64_t entry = 0;                       // The earliest that one of the latest viewers began.
  std::int64_t next_entry = 0;                  // The same, of fewer of them.
  float audience = 0;
  Pace pace;
  Popularity::History popularity;
};

// A place away from a title's start where a viewer has begun, as where a channel's programme starts.
struct SideEntry {
  std::int64_t position = 0;
  Popularity::History starts;
};

struct Ring : RingFacts {
  std::vector<SideEntry> side_entries;  // In order of position.
  double last_reached = 0;              // When `last` was last read.
  std::uint8_t finishers = 0;           // Viewers who stopped at `last`.
  boost::container::small_vector<Rendition*, 1> renditions;
  ViewersByPosition viewers;
  std::uint32_t playing = 0;     // Viewers that aren't overdue.
  std::uint32_t uses = 0;        // Slots and remembered viewers. Without any, the ring is only history.
  std::uint64_t last_found = 0;  // In its partition's count of such lookups.
  std::list<Ring>* shelf = nullptr;
  std::list<Ring>::iterator self;
};

struct Viewer {
  enum class State : std::uint8_t {
    playing,
    overdue,  // Paused, or gone: only time will tell.
    gone,     // Off the ring, but recognised if it comes back.
  };
  struct Taste {
    const Rendition* rendition = nullptr;
    float weight = 0;
  };

  std::uint64_t client = 0;
  Rendition* rendition = nullptr;
  std::int64_t position = 0;
  std::uint64_t next_offset = 0;  // Where its last request ended.
  double last_seen = 0;
  Pace pace;
  float gap = 0;  // The time that it usually stays quiet, at most; 0 until that is known.
  float last_interval = 0;
  std::uint32_t age = 0;  // Positions watched.
  std::uint32_t track = 0;
  std::uint32_t requests = 0;
  std::uint32_t starts_before = 0;  // Those of its ring.
  std::uint32_t run = 0;            // Requests in a row that followed on from the one before.
  std::array<Taste, 2> tastes;      // Its usual rendition first.
  State state = State::playing;
  bool is_session = false;
  bool jumped = false;  // To where its latest request began.
  bool counted_as_leaving = false;
  std::uint8_t kind = 0;      // Of its title, when it was so counted.
  bool was_expected = false;  // From the title before.
  bool is_due_at_next = false;
  // It may be another viewer who has switched to a rendition that isn't yet known to share a ring.
  bool may_have_switched = false;
  ViewersByPosition::iterator place;
  std::list<Viewer>::iterator self;

  [[nodiscard]] Ring& ring() const { return *rendition->ring; }
};

}  // namespace ringcast::ring
