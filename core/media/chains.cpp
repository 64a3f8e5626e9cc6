#include "core/media/chains.h"

#include <atomic>
#include <bit>
#include <span>

#include "core/base/units.h"

namespace ringcast::media {
namespace {

constexpr std::size_t kWays = 8;
constexpr std::size_t kBucketBytes = kWays * sizeof(std::uint64_t);
constexpr std::size_t kMaxChainsBytes = kGiB;
constexpr std::size_t kBytesForEachClient = 1024;
constexpr std::size_t kMaxClients = 1U << 18U;
constexpr double kLongestStepSeconds = 600;
constexpr unsigned kLanes = 8;
constexpr unsigned kLastPosition = UINT16_MAX;
constexpr unsigned kLongestStep = 3;
// They differ so that a family doesn't flicker.
constexpr float kShareToBelieve = 0.7F;
constexpr float kShareToDoubt = 0.5F;

std::uint64_t ring_of(std::uint64_t chain) { return hash_pair(chain, UINT64_MAX); }

std::uint64_t link_tag_of(std::uint64_t name) { return (hash_pair(name, 1) >> 45U) | 1U; }

}  // namespace

std::uint8_t family_of(std::string_view url) {
  const std::string_view path = url.substr(0, url.find('?'));
  const std::string_view name = path.substr(path.rfind('/') + 1);
  const std::string_view extension = name.substr(std::min(name.size(), name.rfind('.')));
  return static_cast<std::uint8_t>(1 + hash_text(extension, hash_text(path.substr(0, path.find('/')))) % 255);
}

Chains::Chains(std::size_t max_bytes, std::uint64_t seed)
    : buckets_(std::clamp(max_bytes, kBucketBytes, kMaxChainsBytes) / kBucketBytes),
      links_(static_cast<std::uint64_t*>(std::calloc(buckets_, kBucketBytes)), std::free),
      latest_(std::clamp<std::size_t>(max_bytes / kBytesForEachClient, 1, kMaxClients)),
      chains_(seed) {
  if (!links_) throw std::bad_alloc();
}

std::size_t Chains::heap_bytes() const {
  return std::min(buckets_ * kBucketBytes, added_ * 4 * kKiB) + latest_.size() * sizeof(Latest);
}

std::uint64_t* Chains::bucket_of(std::uint64_t name) const { return links_.get() + name % buckets_ * kWays; }

Chains::Link Chains::find(std::uint64_t name) const {
  const std::uint64_t tag = link_tag_of(name);
  for (std::uint64_t& cell : std::span(bucket_of(name), kWays)) {
    const auto link = std::bit_cast<Link>(std::atomic_ref(cell).load(std::memory_order_relaxed));
    if (link.tag == tag || link.tag == 0) return link;
  }
  return {};
}

void Chains::store(std::uint64_t name, Link link) {
  link.tag = link_tag_of(name) & 0x7ffffU;
  const std::span bucket(bucket_of(name), kWays);
  std::uint64_t* place = &bucket[hash_pair(name, chains_) % kWays];
  for (std::uint64_t& cell : bucket) {
    const auto old = std::bit_cast<Link>(std::atomic_ref(cell).load(std::memory_order_relaxed));
    if (old.tag != link.tag && old.tag != 0) continue;
    if (old.tag == 0) added_ += 1;
    place = &cell;
    break;
  }
  std::atomic_ref(*place).store(std::bit_cast<std::uint64_t>(link), std::memory_order_relaxed);
}

// In the same lane if that is free, and otherwise in the first that is.
Chains::Link Chains::link_after(Link earlier) {
  Link link = earlier;
  link.was_followed = 0;
  if (earlier.tag != 0 && earlier.position < kLastPosition) {
    ++link.position;
    const std::uint64_t name = hash_pair(ring_of(link.chain), link.position);
    Link lanes = find(name);
    const auto taken = static_cast<std::uint32_t>(lanes.chain);
    const unsigned lane = (taken >> link.lane & 1U) == 0 ? link.lane : std::countr_one(taken);
    if (lane < kLanes) {
      link.lane = lane % kLanes;
      lanes.chain = (taken | 1U << lane) & 0xffU;
      store(name, lanes);
      return link;
    }
  }
  return {.tag = 1, .was_followed = 0, .chain = chains_.add(1) & 0x1ffffffU, .lane = 0, .position = 0};
}

Place Chains::visit(std::uint64_t client, const Place& alone, double now) {
  if (alone.family == 0) return alone;
  const std::uint64_t who = hash_pair(client, alone.family);
  Latest& latest = latest_[who % latest_.size()];
  const bool goes_on = latest.client == who && now - latest.time < kLongestStepSeconds;
  const std::uint64_t before = latest.object;
  if (goes_on && before == alone.rendition) return locate(alone);
  latest = {who, alone.rendition, now};

  Link earlier = goes_on ? find(before) : Link{};
  Link link = find(alone.rendition);
  Family& family = families_[alone.family];
  if (earlier.was_followed != 0) {
    const bool is_next = link.tag != 0 && link.chain == earlier.chain && link.position > earlier.position &&
                         link.position <= earlier.position + kLongestStep;
    family.followed.count(is_next ? 1 : 0);
    family.is_believed = family.followed.value() > (family.is_believed ? kShareToDoubt : kShareToBelieve);
  } else if (earlier.tag != 0) {
    earlier.was_followed = 1;
    store(before, earlier);
  }
  if (link.tag == 0) {
    link = link_after(earlier);
    store(alone.rendition, link);
  }
  return place_of(link, alone);
}

Place Chains::locate(const Place& alone) const {
  return families_[alone.family].is_believed ? place_of(find(alone.rendition), alone) : alone;
}

Place Chains::place_of(Link link, const Place& alone) const {
  if (link.tag == 0 || !families_[alone.family].is_believed) return alone;
  const std::uint64_t ring = ring_of(link.chain);
  Place place{.rendition = hash_pair(~ring, link.lane),
              .ring = ring,
              .position = static_cast<std::int64_t>(link.position),
              .shape = Shape::segments,
              .family = alone.family};
  place.set_home(ring);
  return place;
}

}  // namespace ringcast::media
