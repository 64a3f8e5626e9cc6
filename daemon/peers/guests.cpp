#include "daemon/peers/guests.h"

#include "core/http/url.h"
#include "daemon/fetch/flash_source.h"

namespace ringcast {
namespace {

// Our own writes have the first half of the budget to themselves.
constexpr double kLeastBudgetToLend = 0.5;

template <typename Use>
auto with_lending(Cache& cache, Cluster& cluster, peer::NodeId guest, Use use) {
  using Result = std::invoke_result_t<Use, const peer::Lending&>;
  if (guest == 0 || !cluster.settings.lends || !cache.flash ||
      cache.flash->write_budget_left() < kLeastBudgetToLend)
    return Result{};
  const flash::Directory::Lent lent = cache.flash->lent();
  return cluster.with_ledger(
      [&](const peer::Ledger& ledger) { return use({ledger, lent.space, lent.held, lent.used}); });
}

bool make_room(Cache& cache, Cluster& cluster, peer::NodeId guest, std::uint64_t bytes) {
  const auto evicted = with_lending(
      cache, cluster, guest, [&](const peer::Lending& lending) { return lending.make_room(guest, bytes); });
  for (const auto& [node, its_bytes] : evicted.value_or(peer::Lending::Bytes{}))
    cache.flash->remove_oldest_of(node, its_bytes);
  return evicted.has_value();
}

// The one that earlier slots of the same version went into, or else a new one.
net::Task<ObjectRef> object_for(Call& call, Object::Identity identity, MetadataPtr metadata,
                                std::uint64_t length) {
  Cache& cache = call.worker.cache;
  const std::string key = identity.key;
  const ObjectRef found = co_await restore_variant(call.worker, *call.site, key, identity.variant);
  if (found && found->length() == length &&
      http::compare_versions(found->metadata()->validators, metadata->validators,
                             call.site->settings.versions) == http::VersionMatch::same) {
    found->renew(metadata);
    co_return found;
  }
  const ObjectRef object(
      std::make_shared<Object>(cache, std::move(identity), metadata, extent_of(*metadata, length)));
  cache.index.settle(cache.index.claim(key, {}, {}, CollapseGroup::none).pending, {object, metadata, 200});
  co_return object;
}

}  // namespace

std::optional<std::int64_t> room_for_guest(Cache& cache, Cluster& cluster, peer::NodeId guest) {
  return with_lending(cache, cluster, guest,
                      [guest](const peer::Lending& lending) { return lending.room_for(guest); });
}

net::Task<PeerResult> keep_for_guest(Call& call, std::string_view bytes) {
  Cache& cache = call.worker.cache;
  std::vector<http::Field> fields(call.request.fields.begin(), call.request.fields.end());
  std::erase_if(fields, [](const http::Field& field) { return http::is_never_forwarded(field.name); });
  const http::Response response{206, "", fields, bytes.size()};
  const auto body = http::body_range(response);
  auto vary = http::Vary::of(fields);
  const std::uint64_t length = body ? body->length.value_or(0) : 0;
  if (!body || !vary || bytes.empty() || body->range.begin % cache.slot_size != 0 ||
      body->range.end != std::min(length, body->range.begin + cache.slot_size)) {
    co_return PeerResult::malformed;
  }
  const Moment now = net::this_moment();
  http::LifetimeTerms terms = call.site->lifetime_terms(call.request.target, response);
  terms.is_from_sibling = true;
  const auto metadata = std::make_shared<const http::Metadata>(
      response, http::compute_freshness({}, response, terms, now.instant, now));
  if (!metadata->validators.can_join(call.site->settings.versions)) co_return PeerResult::malformed;

  call.keying.guest = call.asker().sibling()->id();
  if (!make_room(cache, *call.worker.cluster, call.keying.guest, bytes.size())) co_return PeerResult::no_room;
  // A variant has a line for each field that its owner tells it by, which is not always what Vary names.
  std::string variant =
      http::percent_decoded(http::find(call.request.fields, "Ringcast-Variant").value_or(""));
  const auto lines = static_cast<std::size_t>(std::ranges::count(variant, '\n'));
  if (lines < vary->names().size()) vary->remove(http::kByCoding);
  if (lines > vary->names().size()) vary->add(http::kByScheme);
  Object::Identity identity{.key = std::string(call.key()),
                            .vary = *vary,
                            .variant = std::move(variant),
                            .has_strong_validator = true,
                            .is_shared = true};
  const ObjectRef object = co_await object_for(call, std::move(identity), metadata, length);
  const storage::SlotPtr slot =
      cache.ram.allocate(bytes.size(), storage::RamStore::Need::optional, {call.id, nullptr});
  if (!slot) co_return PeerResult::no_room;
  slot->append(bytes);
  object->take_in(cache.slot_of(body->range.begin), slot);
  co_return PeerResult::stored;
}

}  // namespace ringcast
