#include "core/media/target_index.h"

#include <boost/container_hash/hash.hpp>

#include "core/http/url.h"

namespace ringcast::media {
namespace {

// A tree node's links and colour, and the allocator's header.
constexpr std::size_t kNodeBytes = 48;

std::uint64_t mix_around(std::uint64_t seed, std::string_view text, Counter counter) {
  return mix(mix(seed, text.substr(0, counter.at)), text.substr(counter.at + counter.size));
}

}  // namespace

std::uint64_t mix(std::uint64_t seed, std::string_view text) {
  boost::hash_combine(seed, std::hash<std::string_view>()(text));
  return seed;
}

// Each pattern has two keys: one for its path, and one for its path and query.
void TargetIndex::for_each_key(const StoredPtr& stored, auto use) {
  for (std::uint32_t index = 0; index < stored->manifest.renditions.size(); ++index) {
    const auto& patterns = stored->manifest.renditions[index].segments.patterns();
    for (std::uint32_t id = 0; id < patterns.size(); ++id) {
      const Pattern& pattern = patterns[id];
      const std::string_view path = http::path_of(pattern.text);
      const std::string_view query = http::query_of(pattern.text);
      const std::uint64_t path_key =
          pattern.counts_in_path() ? mix_around(0, path, {pattern.counter_at, 0}) : mix(0, path);
      const std::uint64_t full_key =
          pattern.counts_in_query() ? mix_around(path_key, query, {pattern.counter_at - path.size() - 1, 0})
                                    : mix(path_key, query);
      for (const std::uint64_t key : {path_key, full_key})
        use(Postings::Key{key, ~stored->serial, (std::uint64_t{index} << 32U) | id},
            Match{stored, index, id, std::nullopt});
    }
  }
}

void TargetIndex::insert(const StoredPtr& stored) {
  for_each_key(stored, [this](const Postings::Key& key, const Match& match) { postings_.put(key, match); });
}

void TargetIndex::erase(const StoredPtr& stored) {
  for_each_key(stored,
               [this](const Postings::Key& key, const Match& match) { postings_.erase(key, match.stored); });
}

std::size_t TargetIndex::bytes_for(const Manifest& manifest) {
  std::size_t patterns = 0;
  for (const Rendition& rendition : manifest.renditions) patterns += rendition.segments.patterns().size();
  return 2 * patterns * (sizeof(Postings::Key) + sizeof(Match) + kNodeBytes);
}

void TargetIndex::collect(std::uint64_t key, std::string_view target, std::uint64_t offset,
                          Matches& matches) const {
  for (Match& match : postings_.from({key}, kMaxCandidates)) {
    const Rendition& rendition = match.rendition();
    const Pattern& pattern = rendition.segments.patterns()[match.pattern];
    const auto number =
        pattern.read(target, matches.by_path ? http::path_of(pattern.text).size() : pattern.text.size());
    if (!number) continue;
    const bool ranged = pattern.kind == Pattern::Kind::ranged;
    match.position = rendition.segments.position_of(match.pattern, ranged ? offset : *number);
    match.may_repeat = !ranged && rendition.segments.may_repeat(match.pattern, *number);
    if (match.position || ranged) matches.all.push_back(std::move(match));
  }
}

Matches TargetIndex::find(std::string_view target, std::uint64_t offset) const {
  Matches matches;
  const std::string_view path = http::path_of(target);
  const std::string_view query = http::query_of(target);
  boost::container::static_vector<std::uint64_t, kMaxCounters + 1> path_keys;
  if (const std::uint64_t key = mix(0, path); has(key)) {
    path_keys.push_back(key);
    for (const Counter& counter : counters_in(query)) {
      collect(mix_around(key, query, counter), target, offset, matches);
    }
  }
  for (const Counter& counter : counters_in(path)) {
    if (const std::uint64_t key = mix_around(0, path, counter); has(key)) path_keys.push_back(key);
  }
  for (const std::uint64_t key : path_keys) collect(mix(key, query), target, offset, matches);
  if (!matches.all.empty()) return matches;
  matches.by_path = true;
  for (const std::uint64_t key : path_keys) collect(key, path, offset, matches);
  return matches;
}

}  // namespace ringcast::media
