#include "daemon/fetch/flash_source.h"

#include "daemon/cache/description.h"
#include "daemon/fetch/context.h"
#include "daemon/fetch/manifest_check.h"
#include "net/io/reply.h"

namespace ringcast {
namespace {

using storage::FlashRead;
using VariantOf = std::function<std::string(const http::Vary&)>;

// When flash is too busy, it is tried again after the origin has given this much.
constexpr std::uint64_t kOverflowWindows = 4;

// Empty if it isn't the variant for this request, or was stored in other pieces than this cache uses.
ObjectRef object_from(Cache& cache, const Site& site, const std::string& key, const VariantOf& variant_of,
                      const storage::StoredObject& stored) {
  if (!Object::fits(stored, cache)) return {};
  auto description = decode_description(stored.description);
  const http::Vary vary = http::Vary::named(stored.vary);
  if (!description || variant_of(vary) != stored.variant) return {};
  const auto metadata = std::make_shared<const http::Metadata>(std::move(description->metadata));
  // Earlier releases took a part for the whole, if it came with a 200.
  if (!http::body_range({metadata->status, "", metadata->fields.span(), stored.length})) return {};
  const bool strong = metadata->status == 200 && metadata->validators.can_join(site.settings.versions);
  if (!strong && stored.length > cache.whole_object_limit) return {};
  Object::Identity identity{.key = key,
                            .vary = vary,
                            .variant = stored.variant,
                            .has_strong_validator = strong,
                            .origin_ignored_range = description->origin_ignored_range,
                            .is_shared = site.settings.shared};
  return ObjectRef(std::make_shared<Object>(cache, std::move(identity), metadata,
                                            extent_of(*metadata, stored.length), stored.version));
}

// The result keeps it in the index, if it went in. Of several drives' records, the latest counts.
net::Task<ObjectRef> restore(FetchContext& context, const Site& site, std::string key, VariantOf variant_of,
                             std::optional<std::uint64_t> viewer) {
  Cache& cache = context.cache;
  if (!cache.flash->may_hold(peer::fingerprint_of(key))) co_return ObjectRef();
  const PendingPtr pending = cache.index.claim(key, {}, {}, CollapseGroup::none).pending;
  net::Reply<storage::Variants> reply(context.loop);
  std::optional<storage::Variants> variants;
  if (cache.flash->look_up(key, reply.giver()))
    variants = co_await reply.wait(net::now() + cache.flash->timeout());

  ObjectRef object;
  for (const storage::StoredObject& stored : std::move(variants).value_or(storage::Variants{})) {
    ObjectRef other = object_from(cache, site, key, variant_of, stored);
    if (other && (!object || other->metadata()->freshness.received > object->metadata()->freshness.received))
      object = std::move(other);
  }
  if (object) context.locator.locate_new(*object, viewer);
  cache.index.adopt(pending, object.get());
  co_return object;
}

}  // namespace

net::Task<Index::Found> restore_object(FetchContext& context, const Site& site, std::string key,
                                       http::FieldSpan request, std::optional<std::uint64_t> viewer) {
  const VariantOf variant_of = [request](const http::Vary& vary) { return vary.variant(request); };
  const ObjectRef restored = co_await restore(context, site, key, variant_of, viewer);
  co_return context.cache.index.find(key, request);
}

net::Task<ObjectRef> restore_variant(FetchContext& context, const Site& site, std::string key,
                                     std::string variant) {
  Index& index = context.cache.index;
  if (ObjectRef found = index.find_any(key, variant)) co_return found;
  const VariantOf variant_of = [variant](const http::Vary&) { return variant; };
  const ObjectRef restored = co_await restore(context, site, key, variant_of, std::nullopt);
  co_return index.find_any(key, variant);
}

net::Task<FlashRead> FlashSource::read(storage::SlotName name, storage::SlotPtr slot) {
  net::Reply<storage::FinishRead> reply(context_.loop);
  flash_.read(name, slot, reply.giver());
  const auto finish = co_await reply.wait(net::now() + flash_.timeout());
  if (finish && slot->capacity() > net::kSmallestBulkBytes)
    co_await context_.loop.bulk_turn(net::Loop::Bulk::begins);
  const FlashRead result = finish ? (*finish)() : FlashRead::failed;
  context_.counters.flash_reads[result].add();
  co_return result;
}

net::Task<FillEnd> FlashSource::supply(FillWriter& fill, const OriginRequest& request) {
  if (fill.plan() == Fill::Plan::origin) co_return FillEnd{FillEnd::Kind::refused};
  const Cache& cache = context_.cache;
  for (bool is_retry = false;;) {
    const storage::SlotPtr slot = co_await fill.blank_slot();
    if (!slot) break;
    const storage::SlotName name = fill.object().name_of(fill.grid().index_of(fill.remaining().begin));
    const FlashRead result = co_await read(name, slot);
    if (result == FlashRead::ok) {
      fill.adopt(slot);
      is_retry = false;
      continue;
    }
    const std::uint64_t next_held =
        flash_.end_of_run(name, fill.grid().end_index(fill.remaining().end), /*holds=*/false);
    // It was carried forward while it was being read.
    if (result == FlashRead::gone && next_held == name.index && !std::exchange(is_retry, true)) continue;
    if (fill.plan() == Fill::Plan::only_flash) co_return FillEnd{FillEnd::Kind::lost};
    fill.end_before(next_held > name.index ? next_held : name.index + kOverflowWindows * cache.window_slots);
    co_return FillEnd{FillEnd::Kind::refused};
  }
  if (fill.stop_reason().kind != FillEnd::Kind::done && fill.plan() == Fill::Plan::only_flash)
    co_return FillEnd{FillEnd::Kind::lost};
  if (fill.remaining().size() == 0 && fill.object().guest() == 0)
    check_manifest(context_, fill.object(), request.manifest_source());
  co_return fill.stop_reason();
}

}  // namespace ringcast
