#include "core/sim/names.h"

#include <array>
#include <utility>

namespace ringcast::sim {
namespace {

std::uint32_t hash_of(std::string_view name) {
  return static_cast<std::uint32_t>(std::hash<std::string_view>{}(name));
}

}  // namespace

std::size_t Names::probe(std::size_t from, std::uint32_t hash) const {
  for (;; ++from) {
    from &= buckets_.size() - 1;
    if (buckets_[from].number == kFree || buckets_[from].hash == hash) return from;
  }
}

std::uint32_t Names::number(std::string_view name) {
  const std::uint32_t hash = hash_of(name);
  std::size_t place = probe(hash, hash);
  for (; buckets_[place].number != kFree; place = probe(place + 1, hash)) {
    if ((*this)[buckets_[place].number] == name) return buckets_[place].number;
  }
  const auto next = static_cast<std::uint32_t>(size());
  buckets_[place] = {hash, next};
  text_ += name;
  bounds_.push_back(static_cast<std::uint32_t>(text_.size()));
  if (size() * 2 > buckets_.size()) grow();
  return next;
}

void Names::grow() {
  for (const Bucket& bucket : std::exchange(buckets_, LargeVector<Bucket>(buckets_.size() * 2))) {
    if (bucket.number == kFree) continue;
    std::size_t place = probe(bucket.hash, bucket.hash);
    while (buckets_[place].number != kFree) place = probe(place + 1, bucket.hash);
    buckets_[place] = bucket;
  }
}

void Names::prefetch(std::span<const std::string> names) const {
  std::array<std::uint32_t, kBatch> hashes{};
  std::array<std::uint32_t, kBatch> numbers{};
  for (std::size_t i = 0; i < names.size(); ++i) {
    hashes[i] = hash_of(names[i]);
    __builtin_prefetch(&buckets_[hashes[i] & (buckets_.size() - 1)]);
  }
  for (std::size_t i = 0; i < names.size(); ++i) {
    const std::uint32_t found = buckets_[probe(hashes[i], hashes[i])].number;
    numbers[i] = found == kFree ? 0 : found;
    __builtin_prefetch(&bounds_[numbers[i]]);
  }
  for (const std::uint32_t found : numbers) __builtin_prefetch(text_.data() + bounds_[found]);
}

}  // namespace ringcast::sim
