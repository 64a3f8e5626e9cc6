#include "core/base/tally.h"

#include <algorithm>
#include <utility>

namespace ringcast {
namespace {

constexpr std::size_t kLongestMeanRun = 256;

std::uint32_t rest_of(Tally::Member member) { return (member.name << 8U) | member.detail; }

}  // namespace

void Tally::Part::split() {
  for (const Run& run : std::exchange(runs, std::vector<Run>(2 * runs.size()))) {
    for (auto first = run.begin(); first != run.end();) {
      Run& half = run_of(*first);
      const auto end =
          std::partition_point(first, run.end(), [&](std::uint32_t rest) { return &run_of(rest) == &half; });
      half.assign(std::exchange(first, end), end);
    }
  }
}

bool Tally::insert(Member member, Copies copies) {
  Part& part = part_of(member.name);
  const std::uint32_t rest = rest_of(member);
  const std::lock_guard lock(part.mutex);
  Run& run = part.run_of(rest);
  const auto place = std::ranges::upper_bound(run, rest) - run.begin();
  const bool is_new = place == 0 || run[place - 1] != rest;
  if (!is_new && copies == Copies::one) return false;
  if (run.size() == run.capacity()) run.reserve(run.size() + run.size() / 8 + 4);
  run.insert(run.begin() + place, rest);
  if (++part.size > kLongestMeanRun * part.runs.size()) part.split();
  return is_new;
}

bool Tally::remove(Member member) {
  Part& part = part_of(member.name);
  const std::lock_guard lock(part.mutex);
  Run& run = part.run_of(rest_of(member));
  const auto copies = std::ranges::equal_range(run, rest_of(member));
  if (copies.empty()) return false;
  const bool was_last = copies.size() == 1;
  run.erase(std::prev(copies.end()));
  if (run.size() + run.size() / 2 + 8 < run.capacity()) run.shrink_to_fit();
  --part.size;
  return was_last;
}

void Tally::clear() {
  for (Part& part : parts_) {
    std::vector<Run> runs(1);  // Freed after the lock is released.
    const std::lock_guard lock(part.mutex);
    part.runs.swap(runs);
    part.size = 0;
  }
}

bool Tally::contains(Member member) const {
  Part& part = part_of(member.name);
  const std::lock_guard lock(part.mutex);
  return std::ranges::binary_search(part.run_of(rest_of(member)), rest_of(member));
}

Tally::Details Tally::details_of(std::uint32_t name) const {
  Details details;
  Part& part = part_of(name);
  const std::uint32_t first = rest_of({name, 0});
  const std::lock_guard lock(part.mutex);
  const Run& run = part.run_of(first);
  for (auto each = std::ranges::lower_bound(run, first); each != run.end() && *each - first <= UINT8_MAX;
       each = std::upper_bound(each, run.end(), *each))
    details.push_back(static_cast<std::uint8_t>(*each));
  return details;
}

std::vector<Tally::Member> Tally::members_of(std::uint32_t part) const {
  Run rests;
  {
    const std::lock_guard lock(parts_[part].mutex);
    rests.reserve(parts_[part].size);
    for (const Run& run : parts_[part].runs) rests.insert(rests.end(), run.begin(), run.end());
  }
  rests.erase(std::unique(rests.begin(), rests.end()), rests.end());
  std::vector<Member> members;
  members.reserve(rests.size());
  for (const std::uint32_t rest : rests)
    members.push_back({(part << 24U) | (rest >> 8U), static_cast<std::uint8_t>(rest)});
  return members;
}

}  // namespace ringcast
