// Follows viewers along their titles from their requests alone, and learns how they behave.
#pragma once

#include <functional>

#include "core/base/hash.h"
#include "core/ring/habits.h"
#include "core/ring/sequels.h"
#include "core/ring/titles.h"

namespace ringcast::ring {

// One who goes on to the next title does so within this many of the times that viewers usually stay quiet.
inline constexpr double kSequelGaps = 16;

// What the rings of all partitions share.
struct Commons {
  // Viewers and the history of unused rings each get up to half of `max_bytes`. Rings in use are extra.
  explicit Commons(std::size_t max_bytes)
      : sequels(max_bytes / 16), viewer_bytes{max_bytes / 2}, history_bytes{max_bytes / 2} {}

  // After a restart, and before the first access.
  void recall(const std::array<Habits, 3>& saved, double now) {
    habits = saved;
    for (Habits& each : habits) {
      each.starts.resume(now);
      each.finer.side_starts.resume(now);
    }
  }

  std::array<Habits, 3> habits;  // By shape.
  Sequels sequels;
  Quota viewer_bytes;
  Quota history_bytes;
};

// Those of one partition. Not thread-safe.
class Rings {
 public:
  struct Visit {
    Rendition* rendition;
    const Viewer* viewer;   // Null where there is nothing to move along.
    bool jumped;            // The slot was reached by no step along the ring, nor by a start at its entry.
    bool reads_on = false;  // In a slot that this viewer had begun.
  };

  explicit Rings(Commons& commons);

  Visit observe(const Access& access);
  // Notices viewers who have left, where no access comes to show the time.
  void pass_time(double now);
  // The viewer whose latest request this access began, if it is still followed.
  [[nodiscard]] const Viewer* viewer_of(const Access& access) const;

  // Counts the title of this place as if that many viewers had just begun it.
  void expect(const media::Place& place, unsigned viewers, double now);
  // Counts on this many viewers a second for the rendition, until then.
  void announce(const media::Place& place, std::uint32_t bytes, double rate, double until);
  // A rendition stays valid while it has slots.
  Rendition& add_slot(const media::Place& place);
  void drop_slot(Rendition& rendition);
  // The same, for a slot that no policy has.
  void hold(const Rendition& rendition) { titles_.add_use(*rendition.ring); }
  void release(const Rendition& rendition) { titles_.drop_use(*rendition.ring); }

  // Call before the first access, with the least recently used first.
  void recall(const SavedRing& saved, double now);

  [[nodiscard]] const Habits& habits(media::Shape shape) const {
    return habits_[static_cast<std::size_t>(shape)];
  }
  [[nodiscard]] const Habits& habits(const Ring& ring) const { return habits(ring.shape); }
  Corrections& corrections(media::Shape shape) {
    return habits_[static_cast<std::size_t>(shape)].finer.corrections;
  }
  [[nodiscard]] const Sequels& sequels() const { return sequels_; }
  [[nodiscard]] double now() const { return now_; }
  [[nodiscard]] const Titles& titles() const { return titles_; }
  [[nodiscard]] std::size_t playing() const { return playing_; }
  [[nodiscard]] std::size_t heap_bytes() const;

  // Called when a ring's viewers or renditions change, other than by the access being observed.
  std::function<void(const Ring&)> on_ring_changed;

 private:
  // A viewer is overdue after this many of the times that it usually stays quiet.
  static constexpr double kOverdueGaps = 2.5;
  static constexpr std::int64_t kMaxStep = 3;  // Players skip a segment, or fetch a few at once.

  static std::uint64_t key_of(std::uint64_t client, bool is_session, std::int64_t position) {
    return is_session ? client : hash_pair(client, static_cast<std::uint64_t>(position));
  }
  Habits& habits_for(const Ring& ring) { return habits_[static_cast<std::size_t>(ring.shape)]; }
  Viewer* recognise(const Access& access, const Ring& ring);
  Viewer& add_viewer(const Access& access, Rendition& rendition);
  void move(Viewer& viewer, const Access& access, Rendition& rendition);
  void learn_timing(Viewer& viewer, const Access& access, std::int64_t advance);
  void set_state(Viewer& viewer, Viewer::State state);
  void index(Viewer& viewer);
  void unindex(const Viewer& viewer);
  void remove(Viewer& viewer);
  void check_for_leavers();

  void count_start(Ring& ring, std::int64_t position);
  bool count_side_start(Ring& ring, std::int64_t position);
  [[nodiscard]] Sequels::Next sequel_for(const Viewer& viewer) const;
  void look_to_next_title(Viewer& viewer);
  void note_stop(Viewer& viewer);

  Viewer* switched_from(const Viewer& viewer);
  void settle_switch(Viewer& viewer);
  [[nodiscard]] Viewer* sought_from(const Viewer& viewer) const;
  Viewer* came_from_other_ring(Viewer& viewer);
  void take_over(Viewer& viewer, Viewer& earlier);
  void merge(Ring& into, Ring& from);

  std::array<Habits, 3>& habits_;
  Sequels& sequels_;
  QuotaShare viewer_bytes_;
  double now_ = 0;
  Titles titles_;
  std::list<Viewer> on_rings_;  // Checked in turn.
  std::list<Viewer> gone_;      // Oldest first.
  std::size_t playing_ = 0;
  // By client and position, or by client alone for a session. A client has one for each ring that it is on.
  boost::unordered_flat_map<std::uint64_t, boost::container::small_vector<Viewer*, 2>> by_client_;
  boost::unordered_flat_map<std::uint64_t, Viewer*> by_track_;  // A client's latest on each.
};

}  // namespace ringcast::ring
