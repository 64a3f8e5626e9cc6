#include "core/partition/tiering.h"

#include <cmath>

namespace ringcast::partition {
namespace {

constexpr std::uint32_t kGenerations = (1U << 24U) - 1;
constexpr double kVictimsRemembered = 16;
constexpr std::uint32_t kVictimsForEachWeighed = 16;
constexpr double kBestVictimsShare = 0.1;
constexpr double kQuantileStep = 0.1;
constexpr double kHalfDaySeconds = 43'200;
constexpr double kMarginToStay = 1;  // In the logarithm of worth.

}  // namespace

Tiering::Tiering(Commons& commons, std::size_t number, const policy::MakePolicy& make)
    : commons_(commons), number_(number), keeper_(make, commons.keepers) {}

std::size_t Tiering::heap_bytes() const {
  constexpr std::size_t kQueueBytes = 64;  // A link in one queue, and a place in each.
  return keeper_.heap_bytes() + slots_ * (sizeof(State) + kQueueBytes);
}

std::optional<policy::SlotId> Tiering::find(flash::Ticket ticket) const {
  const auto id = static_cast<SlotId>(ticket);
  return id < generations_.size() && ticket_of(id) == ticket ? std::optional(id) : std::nullopt;
}

// Of those that are unsafe, the newest is the least likely to be on its way to the drive.
void Tiering::show(Pile pile) {
  const policy::IdQueue& ids = queue(pile);
  double rank = Commons::kEmpty;
  if (!ids.empty()) {
    rank = pile == Pile::unsafe ? -static_cast<double>(states_[ids.back()].arrived)
                                : static_cast<double>(states_[ids.front()].arrived);
  }
  commons_.row(pile).ranks[number_] = rank;
}

void Tiering::move(SlotId id, Pile to) {
  State& state = states_[id];
  const std::uint64_t bytes = state.stored.bytes;
  if (const Pile from = std::exchange(state.pile, to); from != Pile::policy) {
    queue(from).erase(id);
    commons_.row(from).bytes.add(-bytes);
    commons_.row(from).slots.add(-1);
    show(from);
  }
  if (to == Pile::policy) return;
  state.arrived = commons_.arrivals.add(1);
  queue(to).push(id);
  commons_.row(to).bytes.add(bytes);
  commons_.row(to).slots.add(1);
  show(to);
}

void Tiering::let_go(SlotId id, Pile to) {
  keeper_.suspend(id);
  move(id, to);
}

void Tiering::publish() {
  if (std::exchange(is_published_, true)) return;
  commons_.row(Pile::policy).ranks[number_] = keeper_.lowest_rank().value_or(Commons::kEmpty);
}

void Tiering::refresh(double now) {
  keeper_.pass_time(now);
  is_published_ = false;
  publish();
}

bool Tiering::has_follower(SlotId id) const {
  return keeper_.viewers_of(id) > 1 &&
         std::log(keeper_.worth(id)) > commons_.log_of_victims_worth + kMarginToStay;
}

void Tiering::access(const ring::Access& access, std::optional<SlotId> hit) {
  is_published_ = false;
  if (!hit || !commons_.has_queues) return keeper_.access(access, hit);
  State& state = states_[*hit];
  const bool is_with_policy = state.pile == Pile::policy;
  if (state.is_replica) {
    keeper_.access(access, is_with_policy ? hit : std::nullopt);
    return is_with_policy ? let_go(*hit, Pile::passing) : move(*hit, Pile::hot);
  }
  state.stored.set_place(access.place);
  if (!is_with_policy) keeper_.resume(*hit, access.place);
  move(*hit, Pile::policy);
  keeper_.access(access, hit);
  if (std::exchange(state.is_one_off, false) && !has_follower(*hit) && !keeper_.is_in_buffer(*hit))
    let_go(*hit, Pile::safe);
}

std::optional<policy::SlotId> Tiering::offer(const Arrival& arrival) {
  const auto id = keeper_.offer(arrival);
  if (!id) return id;
  is_published_ = false;
  std::uint32_t& generation = policy::grown(generations_, *id);
  generation = std::max(generation, 1U);
  if (!commons_.has_queues) return id;
  ++slots_;
  State& state = policy::grown(states_, *id) = {.stored = arrival.stored,
                                                .offset = arrival.offset,
                                                .is_kept = true,
                                                .is_replica = arrival.is_replica,
                                                .is_one_off = arrival.is_one_off};
  const bool is_to_write = commons_.flash != nullptr && !arrival.is_on_flash;
  if (arrival.is_replica) {
    // The policy looks after a viewer's write slot until it is read.
    if (!arrival.is_read_ahead) let_go(*id, Pile::passing);
  } else if (state.stored.is_guests) {
    let_go(*id, is_to_write && offer_to_flash(*id, arrival.time) ? Pile::unsafe : Pile::safe);
  } else if (is_to_write) {
    flash::Drive* drive = commons_.flash->choose(state.stored.object, state.offset);
    if (drive != nullptr && drive->take_early(state.stored, ticket_of(*id))) state.drive = drive;
  }
  return id;
}

flash::StoredSlot Tiering::erase(SlotId id) {
  const flash::Ticket ticket = ticket_of(id);
  generations_[id] = generations_[id] % kGenerations + 1;
  const bool is_with_policy = !commons_.has_queues || states_[id].pile == Pile::policy;
  is_with_policy ? keeper_.erase(id) : keeper_.release(id);
  if (is_with_policy) is_published_ = false;
  if (!commons_.has_queues) return {};
  State& state = states_[id];
  if (state.drive != nullptr && state.drive->withdraw(state.stored.key, ticket) && state.pile == Pile::unsafe)
    commons_.overrun_bytes.add(state.stored.bytes);
  move(id, Pile::policy);
  state.is_kept = false;
  --slots_;
  return state.stored;
}

bool Tiering::offer_to_flash(SlotId id, double now) {
  State& state = states_[id];
  if (state.drive == nullptr) state.drive = commons_.flash->choose(state.stored.object, state.offset);
  if (state.drive == nullptr) return false;
  const double worth = state.stored.is_guests ? 0 : keeper_.worth_on_flash(id, state.drive->linger_seconds());
  commons_.keepers.flash.least_worth = state.drive->least_worth();
  if (!state.drive->take_victim(state.stored, ticket_of(id), worth, now)) state.drive = nullptr;
  return state.drive != nullptr;
}

void Tiering::note_victim(SlotId id) {
  if (victims_++ % kVictimsForEachWeighed != 0) return;
  commons_.log_of_victims_worth +=
      (std::log(keeper_.worth(id) + 1e-12) - commons_.log_of_victims_worth) / kVictimsRemembered;
  if (commons_.flash != nullptr) {
    commons_.keepers.flash.refused_reads = commons_.flash->refused_share();
    return;
  }
  const bool is_better =
      std::log(keeper_.worth_on_flash(id, kHalfDaySeconds) + 1e-12) > commons_.log_of_best_victims;
  commons_.log_of_best_victims += kQuantileStep * (is_better ? 1 - kBestVictimsShare : -kBestVictimsShare);
}

bool Tiering::waits_for_write(SlotId id, double now) {
  if (commons_.flash == nullptr || states_[id].is_replica) return false;
  const State& state = states_[id];
  if (commons_.flash->holds(state.stored)) return false;
  const bool is_admitted = offer_to_flash(id, now);
  if (!is_admitted) commons_.declined_bytes.add(state.stored.bytes);
  return is_admitted;
}

std::optional<policy::SlotId> Tiering::victim(Pile pile, double now) {
  if (pile != Pile::policy) {
    const policy::IdQueue& ids = queue(pile);
    return ids.empty() ? std::nullopt : std::optional(pile == Pile::unsafe ? ids.back() : ids.front());
  }
  is_published_ = false;
  const auto id = keeper_.victim();
  if (id) note_victim(*id);
  if (!id || !waits_for_write(*id, now)) return id;
  let_go(*id, Pile::unsafe);
  return std::nullopt;
}

void Tiering::release(flash::Ticket ticket) {
  const auto id = find(ticket);
  if (!id) return;
  State& state = states_[*id];
  state.drive = nullptr;
  if (state.pile == Pile::unsafe) move(*id, Pile::safe);
  commons_.flash->update(state.stored, [](flash::StoredSlot& held) { held.is_in_ram = true; });
}

std::vector<std::pair<double, flash::Ticket>> Tiering::unwritten() {
  std::vector<std::pair<double, flash::Ticket>> all;
  for (SlotId id = 0; id < states_.size(); ++id) {
    const State& state = states_[id];
    if (state.is_kept && state.pile == Pile::policy && !state.is_replica &&
        !commons_.flash->holds(state.stored))
      all.emplace_back(keeper_.worth(id), ticket_of(id));
  }
  return all;
}

void Tiering::write_now(flash::Ticket ticket, double now) {
  const auto id = find(ticket);
  if (id && states_[*id].pile == Pile::policy) offer_to_flash(*id, now);
}

}  // namespace ringcast::partition
