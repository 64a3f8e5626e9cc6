#include "core/ring/rings.h"

namespace ringcast::ring {
namespace {

using media::Shape;
using State = Viewer::State;

// In multiples of the time that a viewer usually stays quiet.
constexpr double kGoneGaps = 64;
constexpr double kLongestBelievedGaps = 3;
constexpr double kForgetSeconds = 3600;

constexpr std::size_t kMaxViewersAtOneKey = 16;
constexpr int kMaxRemovedAtOnce = 64;
constexpr std::size_t kViewerBytes = sizeof(Viewer) + 232;
constexpr float kTasteFading = 0.94F;

constexpr std::uint32_t kRequestsForEachLiking = 4;

void learn_taste(Viewer& viewer, Rendition& rendition, FinerHabits& habits) {
  auto& [usual, other] = viewer.tastes;
  usual.weight *= kTasteFading;
  other.weight *= kTasteFading;
  if (usual.rendition != &rendition && other.rendition != &rendition) other = {&rendition, 0};
  (usual.rendition == &rendition ? usual : other).weight += 1;
  if (other.weight > usual.weight) std::swap(usual, other);

  // One long viewing says little more about the next viewer's choice than a short one.
  Ring& ring = *rendition.ring;
  const float weight = 32.F / static_cast<float>((viewer.requests + 32ULL) * (viewer.requests + 32ULL));
  for (const Rendition* each : ring.renditions) {
    if (viewer.requests % kRequestsForEachLiking != 0) break;
    if (each->starts_before < viewer.starts_before)
      habits.liked[FinerHabits::liking_band(Habits::kind_of(ring), each->mean_bytes)].count(
          each == &rendition ? weight * kRequestsForEachLiking : 0, weight * kRequestsForEachLiking);
  }
  rendition.audience += weight;
  ring.audience += weight;
  if (ring.audience < 200) return;
  ring.audience /= 2;
  for (Rendition* each : ring.renditions) each->audience /= 2;
}

}  // namespace

Rings::Rings(Commons& commons)
    : habits_(commons.habits),
      sequels_(commons.sequels),
      viewer_bytes_(commons.viewer_bytes),
      titles_(commons.history_bytes) {}

std::size_t Rings::heap_bytes() const {
  return titles_.heap_bytes() + (on_rings_.size() + gone_.size()) * kViewerBytes;
}

void Rings::recall(const SavedRing& saved, double now) {
  now_ = now;
  titles_.restore(saved);
  titles_.trim();
}

void Rings::expect(const media::Place& place, unsigned viewers, double now) {
  now_ = std::max(now_, now);
  Ring& ring = *titles_.find(place).ring;
  for (unsigned i = 0; i < viewers; ++i) count_start(ring, std::max<std::int64_t>(place.first, 0));
}

Rendition& Rings::add_slot(const media::Place& place) {
  Rendition& rendition = titles_.find(place);
  ++rendition.slots;
  titles_.add_use(*rendition.ring);
  return rendition;
}

void Rings::announce(const media::Place& place, std::uint32_t bytes, double rate, double until) {
  Rendition& rendition = titles_.find(place);
  if (rendition.mean_bytes == 0) rendition.mean_bytes = static_cast<float>(bytes);
  rendition.announced_rate = static_cast<float>(rate);
  rendition.announced_until = until;
}

void Rings::drop_slot(Rendition& rendition) {
  --rendition.slots;
  titles_.drop_use(*rendition.ring);
  titles_.trim();
}

void Rings::index(Viewer& viewer) {
  auto& viewers = by_client_[key_of(viewer.client, viewer.is_session, viewer.position)];
  if (viewers.size() == kMaxViewersAtOneKey) viewers.erase(viewers.begin());
  viewers.push_back(&viewer);
}

void Rings::unindex(const Viewer& viewer) {
  const auto found = by_client_.find(key_of(viewer.client, viewer.is_session, viewer.position));
  if (found == by_client_.end()) return;
  auto& viewers = found->second;
  viewers.erase(std::remove(viewers.begin(), viewers.end(), &viewer), viewers.end());
  if (viewers.empty()) by_client_.erase(found);
}

const Viewer* Rings::viewer_of(const Access& access) const {
  const auto found = by_client_.find(key_of(access.client, access.is_session, access.place.position));
  if (found == by_client_.end()) return nullptr;
  const auto viewer = std::ranges::find(found->second, access.place.rendition,
                                        [](const Viewer* each) { return each->rendition->key; });
  return viewer == found->second.end() ? nullptr : *viewer;
}

// Without a session, a viewer is known by its address and by carrying on from where one was.
Viewer* Rings::recognise(const Access& access, const Ring& ring) {
  const bool goes_on_in_place = !access.begins_request && ring.shape == Shape::segments;
  for (const std::int64_t back :
       {std::int64_t{goes_on_in_place ? 0 : 1}, std::int64_t{0}, std::int64_t{2}, kMaxStep}) {
    const auto found =
        by_client_.find(key_of(access.client, access.is_session, access.place.position - back));
    if (found != by_client_.end()) {
      Viewer* best = nullptr;
      for (Viewer* viewer : found->second) {
        // One that left here long ago is likelier to be someone else starting than a request repeated.
        const bool reads_on = ring.shape == Shape::file && access.request.begin == viewer->next_offset;
        const bool has_left = back == 0 && access.begins_request && viewer->state != State::playing &&
                              viewer->age == 0 && !reads_on;
        if (&viewer->ring() != &ring || has_left) continue;
        if (best == nullptr || (best->state != State::playing && viewer->state == State::playing))
          best = viewer;
      }
      if (best != nullptr) return best;
    }
    if (access.is_session) break;
  }
  return nullptr;
}

Viewer& Rings::add_viewer(const Access& access, Rendition& rendition) {
  Ring& ring = *rendition.ring;
  Viewer& viewer = on_rings_.emplace_back();
  viewer.self = std::prev(on_rings_.end());
  viewer.client = access.client;
  viewer.is_session = access.is_session;
  viewer.rendition = &rendition;
  viewer.position = access.place.position;
  viewer.last_seen = now_;
  viewer.gap = habits(ring).gap;
  viewer.track = access.place.track;
  viewer.starts_before = ring.starts;
  Viewer* switcher = came_from_other_ring(viewer);
  Viewer* seeker = sought_from(viewer);
  viewer.place = ring.viewers.emplace(viewer.position, &viewer);
  ++ring.playing;
  ++playing_;
  titles_.add_use(ring);
  titles_.reshelve(ring);
  viewer.may_have_switched = seeker == nullptr && ring.key == 0 && switched_from(viewer) != nullptr;
  if (seeker == nullptr && !viewer.may_have_switched) count_start(ring, viewer.position);
  if (seeker != nullptr) {
    habits_for(ring).finer.rewinds.count_move(viewer.position - seeker->position);
    take_over(viewer, *seeker);
  }
  if (switcher != nullptr) remove(*switcher);
  index(viewer);
  return viewer;
}

void Rings::set_state(Viewer& viewer, State state) {
  Ring& ring = viewer.ring();
  const State old = std::exchange(viewer.state, state);
  const int change = (state == State::playing ? 1 : 0) - (old == State::playing ? 1 : 0);
  ring.playing += change;
  playing_ += change;
  if (change != 0) titles_.reshelve(ring);
  if (old == State::gone && state != State::gone) {
    viewer.place = ring.viewers.emplace(viewer.position, &viewer);
    on_rings_.splice(on_rings_.end(), gone_, viewer.self);
  } else if (old != State::gone && state == State::gone) {
    ring.viewers.erase(viewer.place);
    gone_.splice(gone_.end(), on_rings_, viewer.self);
  }
}

void Rings::remove(Viewer& viewer) {
  Ring& ring = viewer.ring();
  const bool was_playing = viewer.state == State::playing;
  set_state(viewer, State::gone);
  unindex(viewer);
  const auto latest =
      viewer.track != 0 ? by_track_.find(hash_pair(viewer.client, viewer.track)) : by_track_.end();
  if (latest != by_track_.end() && latest->second == &viewer) by_track_.erase(latest);
  gone_.erase(viewer.self);
  if (was_playing && on_ring_changed) on_ring_changed(ring);
  titles_.drop_use(ring);
}

void Rings::learn_timing(Viewer& viewer, const Access& access, std::int64_t advance) {
  Ring& ring = viewer.ring();
  Habits& habits = habits_for(ring);
  const double interval = now_ - viewer.last_seen;
  // One long interval is a pause. Two in a row are the viewer's pace.
  const double believed =
      std::min(interval, std::max<double>(kLongestBelievedGaps * viewer.gap, viewer.last_interval));
  if (access.begins_request || interval > viewer.gap / 8) {
    viewer.last_interval = static_cast<float>(interval);
    viewer.gap = std::max(static_cast<float>(believed), viewer.gap * 0.9F);
    habits.gap += (viewer.gap - habits.gap) / (habits.gap == 0 ? 1.F : 64.F);
  }
  viewer.pace.add(believed, static_cast<double>(advance), ring.shape == Shape::file ? 1024 : 64);
  ring.pace.add(believed, static_cast<double>(advance), 2048);
  habits.pace.add(believed, static_cast<double>(advance), 16384);
}

void Rings::move(Viewer& viewer, const Access& access, Rendition& rendition) {
  Ring& ring = viewer.ring();
  Habits& habits = habits_for(ring);
  const std::int64_t advance = access.place.position - viewer.position;
  if (std::exchange(viewer.counted_as_leaving, false)) {
    habits.retention.count_leaving(viewer.age, -1);
    habits.finer.retention[viewer.kind].count_leaving(viewer.age, -1, &habits.retention);
    habits.finer.pauses.count_return(viewer.age, (now_ - viewer.last_seen) / (viewer.gap + 1e-9));
    habits.follows_on[Habits::situation(viewer)].count(0, -1);
  }
  set_state(viewer, State::playing);
  if (access.begins_request && (advance != 0 || ring.shape == Shape::file)) {
    const bool follows = ring.shape == Shape::file ? access.request.begin == viewer.next_offset
                                                   : advance == 1 && &rendition == viewer.rendition;
    habits.follows_on[Habits::situation(viewer)].count(follows ? 1 : 0);
    viewer.run = follows ? viewer.run + 1 : 0;
  }
  const bool stepped = advance >= 0 && advance <= kMaxStep;
  if (stepped) learn_timing(viewer, access, advance);
  viewer.last_seen = now_;
  viewer.rendition = &rendition;
  if (advance == 0) return;
  habits.finer.rewinds.count_move(advance);

  // Beyond the furthest position seen, leaving can't be told from reaching the end, so neither way is
  // counted.
  if (viewer.position < ring.last) {
    habits.retention.count_step(viewer.age);
    habits.finer.retention[Habits::kind_of(ring)].count_step(viewer.age, &habits.retention);
  }
  viewer.age += stepped ? static_cast<std::uint32_t>(advance) : 1;
  if (!viewer.is_session) unindex(viewer);
  viewer.position = access.place.position;
  if (!viewer.is_session) index(viewer);
  auto node = ring.viewers.extract(viewer.place);
  node.key() = viewer.position;
  viewer.place = ring.viewers.insert(std::move(node));
}

void Rings::check_for_leavers() {
  const auto is_full = [this] {
    return viewer_bytes_.is_exceeded_by((on_rings_.size() + gone_.size() + 1) * kViewerBytes);
  };
  for (int removed = 0; removed < kMaxRemovedAtOnce && !gone_.empty() &&
                        (is_full() || now_ - gone_.front().last_seen > kForgetSeconds);
       ++removed) {
    remove(gone_.front());
  }
  if (gone_.empty() && !on_rings_.empty() && is_full()) remove(on_rings_.front());
  if (on_rings_.empty()) return;

  Viewer& viewer = on_rings_.front();
  on_rings_.splice(on_rings_.end(), on_rings_, viewer.self);
  const Ring& ring = viewer.ring();
  Habits& habits = habits_for(ring);
  const double gap = viewer.gap > 0 ? viewer.gap : habits.gap.get();
  const double quiet = now_ - viewer.last_seen;
  if (quiet <= (gap > 0 ? kOverdueGaps * gap : kForgetSeconds)) return;
  if (viewer.state == State::playing) {
    viewer.counted_as_leaving = viewer.position < ring.last && !viewer.may_have_switched;
    if (viewer.counted_as_leaving) {
      viewer.kind = Habits::kind_of(ring);
      habits.retention.count_leaving(viewer.age, 1);
      habits.finer.retention[viewer.kind].count_leaving(viewer.age, 1, &habits.retention);
      habits.finer.pauses.count_silence(viewer.age);
      habits.follows_on[Habits::situation(viewer)].count(0);
    }
    note_stop(viewer);
    set_state(viewer, State::overdue);
    if (on_ring_changed) on_ring_changed(ring);
  }
  if (quiet > kGoneGaps * gap) set_state(viewer, State::gone);
}

void Rings::pass_time(double now) {
  now_ = std::max(now_, now);
  check_for_leavers();
  titles_.trim();
}

Rings::Visit Rings::observe(const Access& access) {
  pass_time(access.time);
  Rendition& rendition = titles_.find(access.place);
  if (access.is_head && rendition.ring->shape == Shape::file) return {&rendition, nullptr, true};
  const auto request_bytes = static_cast<float>(access.request.size());
  rendition.mean_bytes += (request_bytes - rendition.mean_bytes) / (rendition.mean_bytes == 0 ? 1.F : 16.F);
  if (rendition.ring->shape == Shape::single) {
    habits_for(*rendition.ring).starts.choose(rendition.ring->popularity, now_);
    ++rendition.ring->starts;
    return {&rendition, nullptr, false};
  }

  const std::int64_t position = access.place.position;
  Viewer* viewer = recognise(access, *rendition.ring);
  bool jumped = false;
  const bool reads_on =
      viewer != nullptr && viewer->ring().shape == Shape::file && viewer->position == position;
  if (viewer == nullptr) {
    viewer = &add_viewer(access, rendition);
    jumped = position > habits(viewer->ring()).entry_of(viewer->ring()) + 1 && !viewer->may_have_switched;
  } else {
    if (viewer->may_have_switched && position != viewer->position) settle_switch(*viewer);
    const std::int64_t advance = position - viewer->position;
    const bool repeats = advance == 0 && (viewer->ring().shape == Shape::segments ||
                                          access.request.begin != viewer->next_offset);
    jumped = access.begins_request ? advance < 0 || advance > kMaxStep || repeats : viewer->jumped;
    move(*viewer, access, rendition);
  }
  Ring& ring = viewer->ring();
  if (position > ring.last) ring.finishers = 0;
  if (position >= ring.last && ring.finishers == 0) ring.last_reached = now_;
  ring.last = std::max(ring.last, position);
  viewer->jumped = jumped;
  if (access.begins_request) {
    viewer->next_offset = access.request.end;
    learn_taste(*viewer, rendition, habits_for(ring).finer);
    ++viewer->requests;
  }
  viewer->requests = std::max(viewer->requests, 1U);
  if (viewer->tastes[0].rendition != nullptr &&
      (access.begins_request || (ring.shape == Shape::file && position == ring.last)))
    look_to_next_title(*viewer);
  // Whoever asks for this title next, even from the same address, is a new viewer. A file that a manifest
  // lists need not be all of its title.
  if (ring.shape == Shape::file && viewer->track == 0 && ring.has_known_end && position == ring.last &&
      viewer->age >= ring.last) {
    note_stop(*viewer);
    remove(*viewer);
    return {&rendition, nullptr, jumped};
  }
  return {&rendition, viewer, jumped, reads_on};
}

}  // namespace ringcast::ring
