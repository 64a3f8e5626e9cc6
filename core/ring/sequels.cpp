#include "core/ring/sequels.h"

#include <bit>
#include <cmath>

namespace ringcast::ring {
namespace {

constexpr std::size_t kBytesForEachRow = 128;
constexpr std::size_t kMaxRows = 1U << 17U;

// The tables' sizes are powers of two.
auto& row_in(auto& table, std::uint64_t key) { return table[key & (table.size() - 1)]; }

}  // namespace

Sequels::Sequels(std::size_t max_bytes)
    : expected_(std::bit_floor(std::clamp<std::size_t>(max_bytes / kBytesForEachRow, 1, kMaxRows))),
      finished_(expected_.size()),
      followers_(expected_.size()) {}

Sequels::Next Sequels::after(std::uint64_t rendition, std::uint64_t by_name) const {
  const Pair& pair = row_in(followers_, rendition);
  const bool has_habit = pair.key == rendition && pair.rendition != by_name;
  // A name that is believed is the better guess, since one client may have gone on to anything.
  if (has_habit && (by_name == 0 || !is_believed(Basis::name))) return {pair.rendition, Basis::habit};
  return {by_name, Basis::name};
}

void Sequels::expect(Next next, std::uint64_t client, double time, float chance) {
  Expected& row = row_in(expected_, next.rendition);
  if (row.rendition != next.rendition) {
    if (chance == 0) return;
    row = {next.rendition, {}};
  }
  const auto viewer = static_cast<std::uint16_t>(client);
  auto* place =
      std::ranges::find_if(row.arrivals, [&](const Arrival& each) { return each.viewer == viewer; });
  if (place == row.arrivals.end() && chance == 0) return;
  // The earliest has most likely been and gone.
  if (place == row.arrivals.end())
    place = std::ranges::min_element(
        row.arrivals, {}, [](const Arrival& each) { return each.chance != 0 ? each.time.get() : -1; });
  *place = {time, chance, viewer, next.basis};
}

void Sequels::reach_end(std::uint64_t client, std::uint64_t rendition, double now) {
  row_in(finished_, client) = {client, rendition, now};
}

// A popular title is often begun just then by chance. So is it in the time after, which counts against.
bool Sequels::arrive(std::uint64_t rendition, double now, double patience) {
  Expected& row = row_in(expected_, rendition);
  if (row.rendition != rendition) return false;
  bool was_due = false;
  for (Arrival& each : row.arrivals) {
    const double late = now - each.time;
    if (std::abs(each.chance) < 1 || late < 0 || late > 2 * patience) continue;
    goes_on_[static_cast<std::size_t>(each.basis.get())].count(late <= patience ? 1 : -1, 0);
    each.chance = -1;
    was_due = true;
  }
  return was_due;
}

void Sequels::settle(std::uint64_t client, std::uint64_t rendition, double since) {
  const Pair& finished = row_in(finished_, client);
  if (finished.key == client && finished.time >= since && finished.rendition != rendition)
    row_in(followers_, finished.rendition) = {finished.rendition, rendition, 0};
}

std::span<const Sequels::Arrival> Sequels::expected(std::uint64_t rendition) const {
  if (!is_believed()) return {};
  const Expected& row = row_in(expected_, rendition);
  return row.rendition == rendition ? row.arrivals : std::span<const Arrival>();
}

}  // namespace ringcast::ring
