#include "daemon/admin/explain.h"

#include "core/base/display.h"
#include "core/base/hash.h"
#include "daemon/admin/whereabouts.h"
#include "daemon/cache/description.h"
#include "net/io/reply.h"

namespace ringcast {
namespace {

namespace json = boost::json;

constexpr std::size_t kMaxRunsShown = 1000;

// In the order of http::Unstored.
constexpr auto kWhyUnstored = std::to_array<std::string_view>({
    "the origin says no-store",
    "the origin says private",
    "the request had Authorization, and the origin doesn't allow sharing the answer",
    "it has Set-Cookie (see the site's `set_cookie`)",
    "it varies on *, or on too many fields",
    "it may repeat a value that its URL's key leaves out, such as a session",
    "its status isn't one that is stored",
    "it has no lifetime and no validator (see the site's `lifetimes`)",
    "the origin's range holds no whole slot",
    "it has no strong validator, and is larger than half of `ram`",
    "RAM was taken up by fetches and slow clients",
    "it doesn't end (see the site's `broadcasts`)",
});
static_assert(kWhyUnstored.size() == http::kUnstoredNames.size());

json::array runs_of(std::vector<std::uint64_t> indexes) {
  std::erase_if(indexes, media::is_piece);
  json::array runs;
  for (std::size_t begin = 0, end = 0; begin < indexes.size() && runs.size() < kMaxRunsShown; begin = end) {
    end = begin + 1;
    while (end < indexes.size() && indexes[end] == indexes[end - 1] + 1) ++end;
    runs.push_back(json::array{indexes[begin], indexes[end - 1]});
  }
  return runs;
}

// The first and the last byte of each.
json::array pieces_among(const std::vector<std::uint64_t>& indexes) {
  json::array pieces;
  for (const std::uint64_t index : indexes) {
    if (!media::is_piece(index) || pieces.size() == kMaxRunsShown) continue;
    const http::ByteRange range = media::range_of_piece(index);
    pieces.push_back(json::array{range.begin, range.end - 1});
  }
  return pieces;
}

json::array runs_on_flash(storage::FlashStore& flash, std::string_view key,
                          const storage::StoredObject& stored) {
  json::array runs;
  for (storage::SlotName name{0, stored.version, 0, peer::fingerprint_of(key)};
       runs.size() < kMaxRunsShown;) {
    const std::uint64_t first = name.index = flash.end_of_run(name, stored.slots(), /*holds=*/false);
    name.index = flash.end_of_run(name, stored.slots(), /*holds=*/true);
    if (name.index == first) break;
    runs.push_back(json::array{first, name.index - 1});
  }
  return runs;
}

json::object facts_of(const http::Metadata& metadata, std::optional<std::uint64_t> length,
                      std::string_view variant) {
  const http::Freshness& freshness = metadata.freshness;
  const Instant now = net::now();
  json::object facts{{"status", metadata.status},
                     {"length", length ? json::value(*length) : nullptr},
                     {"fresh", freshness.reusable && freshness.satisfies({}, now)},
                     {"age_seconds", to_seconds(freshness.age(now))},
                     {"ttl_seconds", to_seconds(freshness.time_left(now))},
                     {"lifetime", freshness.heuristic ? (freshness.live ? "live" : "heuristic") : "stated"},
                     {"ram", json::array()},
                     {"filling", json::array()},
                     {"flash", json::array()}};
  for (const auto& [field, name] :
       {std::pair("ETag", "etag"), {"Content-Type", "content_type"}, {"Vary", "vary"}}) {
    if (const auto value = http::find(metadata.fields.span(), field)) facts[name] = printable(*value);
  }
  if (const auto part = metadata.excerpt())
    facts["range"] = concat(part->range.begin, "-", part->range.end - 1);
  // A variant may be told by a viewer's cookie.
  if (variant.find_first_not_of('\n') != std::string_view::npos)
    facts["variant"] = concat(hash_text(variant) >> 32U);
  return facts;
}

std::string sentence_for(const std::optional<Fates::Note>& note, const json::array& objects) {
  const bool is_cached = !objects.empty();
  const bool is_fresh =
      std::ranges::any_of(objects, [](const json::value& each) { return each.at("fresh").as_bool(); });
  std::string state = "It is not cached.";
  if (is_cached)
    state = is_fresh ? "It is cached and fresh." : "It is cached, and will be validated before it is served.";
  if (!note) return is_cached ? state : state + " Nobody has asked for it lately.";
  const std::string when = concat(" ", note->seconds_ago, " s ago");
  switch (note->fate) {
    case Fate::stored:
      return concat(state, " It was fetched", when,
                    is_cached ? ", and HTTP's rules let it be shared." : ", and no slot of it has stayed.");
    case Fate::unstored:
      return concat(state, " An answer", when,
                    " was not stored: ", kWhyUnstored[static_cast<std::size_t>(note->reason)], ".");
    case Fate::declined: return concat(state, " The policy declined a slot of it", when, ".");
    case Fate::evicted:
      return concat(state, " A slot of it left RAM", when, ", for one that was worth more.");
    case Fate::outdated:
      return concat(state, " A copy was dropped", when, ": the origin has changed it, or its fetch broke.");
    case Fate::purged:
      return concat(state, " It was purged", when, ", by an operator or by a request that changed it.");
  }
  return state;
}

}  // namespace

net::Task<json::object> explain(net::Loop& loop, Cache& cache, Locator& locator, const Cluster* cluster,
                                const Subject& subject) {
  storage::Variants on_flash;
  net::Reply<storage::Variants> reply(loop);
  if (cache.flash && cache.flash->look_up(subject.key, reply.giver())) {
    auto found = co_await reply.wait(net::now() + cache.flash->timeout());
    if (found) on_flash = std::move(*found);
  }
  std::ranges::sort(on_flash, {}, &storage::StoredObject::version);
  on_flash.erase(std::ranges::unique(on_flash, {}, &storage::StoredObject::version).begin(), on_flash.end());

  json::array objects;
  for (const ObjectRef& object : cache.index.variants_of(subject.key)) {
    json::object facts = facts_of(*object->metadata(), object->length(), object->identity().variant);
    const std::vector<std::uint64_t> in_ram = object->slot_indexes(/*complete=*/true);
    facts["ram"] = runs_of(in_ram);
    facts["filling"] = runs_of(object->slot_indexes(/*complete=*/false));
    if (json::array pieces = pieces_among(in_ram); !pieces.empty()) facts["ram_pieces"] = std::move(pieces);
    const auto stored =
        std::ranges::find(on_flash, object->name_of(0).version, &storage::StoredObject::version);
    if (stored != on_flash.end()) {
      facts["flash"] = runs_on_flash(*cache.flash, subject.key, *stored);
      on_flash.erase(stored);
    }
    objects.push_back(std::move(facts));
  }
  for (const storage::StoredObject& stored : on_flash) {
    const auto description = decode_description(stored.description);
    if (!description) continue;
    json::object facts = facts_of(description->metadata, stored.length, stored.variant);
    facts["flash"] = runs_on_flash(*cache.flash, subject.key, stored);
    objects.push_back(std::move(facts));
  }

  const auto note = cache.fates.recall(hash_text(subject.key), net::now());
  json::object answer{{"site", printable(subject.site->settings.name)},
                      {"key", printable(subject.key)},
                      {"why", sentence_for(note, objects)},
                      {"slot_size", cache.slot_size},
                      {"objects", objects}};
  add_whereabouts(answer, locator, subject, cache.index.find_any(subject.key).get());
  if (note) answer["fate"] = kFateNames[static_cast<std::size_t>(note->fate)];
  if (note && note->fate == Fate::unstored)
    answer["reason"] = http::kUnstoredNames[static_cast<std::size_t>(note->reason)];
  if (cluster != nullptr && cluster->settings.is_shard && subject.site->settings.shared) {
    const SiblingPtr owner = cluster->owner_of(subject.key, 0);
    answer["owner"] = owner ? owner->address : "this node";
  }
  co_return answer;
}

}  // namespace ringcast
