#include "daemon/fetch/new_object.h"

#include "core/http/range_retry.h"
#include "core/http/url.h"
#include "core/ring/read_ahead.h"
#include "daemon/fetch/context.h"
#include "daemon/fetch/sibling_source.h"

namespace ringcast {
namespace {

using http::Unstored;
using Aim = FirstFetch::Aim;

class ObjectMaker {
 public:
  ObjectMaker(FetchContext& context, const Fetched& fetched)
      : context_(context),
        cache_(context.cache),
        fetched_(fetched),
        fetch_(fetched.fetch),
        site_(fetch_.request.site()),
        key_(fetched.key),
        wanted_(fetched.wanted),
        is_from_sibling_(fetched.provenance.is_from_sibling) {}

  std::variant<NewObject, Unstored> make(const net::UpstreamConnection& connection) {
    const http::Response& response = connection.response();
    std::optional<http::ContentRange> body = claim_of(response);
    if (is_unstorable_status(response.status)) return Unstored::status;
    const auto [unstored, metadata] = assess(fetch_.request, response, fetched_.provenance);
    auto vary = vary_of(response, fetch_.request.target(), fetch_.request.fields());
    if (unstored || !vary) return unstored.value_or(Unstored::vary);
    if (fetched_.is_manifest) {
      vary->add(http::kByScheme);
      metadata->freshness.live = media::kUnreadManifestLifetime;
    }
    if (!body || (fetch_.aim == Aim::excerpt && !cut_excerpt(response, *body, *metadata, *vary)) ||
        (!body->length && body->range.end != http::kOpenEnd))
      return Unstored::bad_range;
    if (media::has_sham_length(response, http::path_of(fetch_.request.target()))) return Unstored::endless;

    const bool strong = metadata->status == 200 && metadata->validators.can_join(site_.settings.versions);
    const auto piece = strong ? piece_in(response, fetch_, cache_.slot_size) : std::nullopt;
    const http::ByteRange range = piece ? body->range : slots_of(*body, strong);
    if (range.begin >= range.end && body->length != 0) return Unstored::bad_range;
    if (!strong && body->length && range.size() > cache_.whole_object_limit) return Unstored::too_large;

    const bool ignored_range = wanted_ && response.status == 200;
    Object::Identity identity{.key = key_,
                              .vary = *vary,
                              .variant = vary->variant(fetch_.request.fields()),
                              .has_strong_validator = strong,
                              .origin_ignored_range = ignored_range,
                              .is_shared = site_.settings.shared && fetch_.aim != Aim::excerpt};
    const ObjectRef object(std::make_shared<Object>(cache_, std::move(identity), metadata,
                                                    extent_for(connection, *metadata, body->length)));
    context_.locator.locate_new(*object, fetch_.purpose.is_read_ahead || range.begin > 0
                                             ? std::nullopt
                                             : std::optional(fetch_.viewer));
    const Grid grid = piece ? context_.locator.grid_of_piece(*object, *piece,
                                                             fetch_.purpose.is_read_ahead ? 0 : fetch_.viewer)
                            : Grid(cache_.slot_size);
    FillWriter fill(*object->body(),
                    std::make_shared<Fill>(context_.loop, object, Fill::Terms{grid, range, fetch_.purpose}));
    if (!fill.admit()) return Unstored::no_room;
    plan_fill(fill, range);
    if (body->length == 0) fill.end_object();
    if (fetch_.aim != Aim::unsliced && fetch_.aim != Aim::excerpt)
      cache_.index.remember(key_, Hint::none, net::now());
    object->displace_on_flash(/*may_yield=*/!fetch_.stale.object);
    return NewObject{object, metadata, std::move(fill), *body};
  }

 private:
  // The whole slots that this response can begin to fill.
  [[nodiscard]] http::ByteRange slots_of(const http::ContentRange& body, bool joinable) const {
    const std::uint64_t size = cache_.slot_size;
    const std::uint64_t length = body.length.value_or(http::kOpenEnd);
    const std::uint64_t begin = cache_.slots_for(body.range.begin) * size;
    if (body.range.end == length) return {begin, length};
    if (!joinable) return {begin, cache_.slot_of(body.range.end) * size};
    // An origin may send less than was asked; the rest comes by further requests.
    const std::uint64_t asked =
        fetch_.range && !fetch_.range->suffix && !is_from_sibling_ ? fetch_.range->range.end : 0;
    return {begin, std::min(length, cache_.slots_for(std::max(body.range.end, asked)) * size)};
  }

  // Why the status alone keeps a response out of the cache.
  [[nodiscard]] bool is_unstorable_status(unsigned status) const {
    // Read-ahead may come too early, or lack what the origin wants of a viewer.
    if (fetch_.purpose.is_read_ahead && status != 200 && status != 206) return true;
    // An error doesn't replace what may yet stand in for it.
    if (status >= 500 && fetch_.stale.object && fetch_.stale.metadata->status < 500) return true;
    return fetch_.range && http::may_object_to_range(status);
  }

  // Makes the part into an object of its own, which only a request for that very range matches. False if it
  // isn't all of that range: the rest may be there in a moment.
  bool cut_excerpt(const http::Response& response, http::ContentRange& body, http::Metadata& metadata,
                   http::Vary& vary) {
    if (response.status != 206 || !wanted_ || body.range != wanted_->range) return false;
    const ObjectRef newest = cache_.index.find_any(key_);
    const auto part = newest ? newest->metadata()->excerpt() : std::nullopt;
    if (!part || part->length != body.length) cache_.index.remember(key_, Hint::growing, net::now());
    metadata = metadata.as_excerpt(body);
    vary.add("range");
    vary.add("if-range");
    body = {{0, body.range.size()}, body.range.size()};
    return true;
  }

  [[nodiscard]] Extent::Terms extent_for(const net::UpstreamConnection& connection,
                                         const http::Metadata& metadata,
                                         std::optional<std::uint64_t> length) const {
    Extent::Terms extent = extent_of(metadata, length);
    // A sibling's copy may be older than the file.
    if (is_from_sibling_ && extent.unchanged_since + Extent::kSettlesAfter > extent.measured)
      extent.measured = Instant::min();
    if (length) return extent;
    extent.trial = media::trial_for(
        connection.response(), http::path_of(fetch_.request.target()),
        {context_.locator.lists(key_), connection.ends_with_close(), connection.looked_at()});
    return extent;
  }

  // How far a new object's fill goes, and how much of that whether it is read or not.
  void plan_fill(FillWriter& fill, http::ByteRange range) {
    const Object& object = fill.object();
    const bool is_unsliced = fetch_.aim == Aim::unsliced;
    // A 200 is a fair answer to a range of everything, and shows nothing of what other ranges would get.
    const bool has_no_ranges = object.identity().origin_ignored_range && wanted_ &&
                               wanted_->range != http::ByteRange{0, http::kOpenEnd};
    const bool is_in_order = has_no_ranges || is_unsliced;
    fill.confirm(is_in_order ? Fill::Reach::every_gap : Fill::Reach::one_gap);
    if (!is_from_sibling_ && !is_in_order && object.length() > cache_.slot_size)
      leave_rest_to_siblings(context_, fill, fetch_.request);
    if (is_from_sibling_ && !object.identity().has_strong_validator) fill.write_unasked(range.end);
    if (is_unsliced && object.length() <= cache_.whole_object_limit) fill.write_unasked(range.end);
    if (!fetch_.leader) fill.write_unasked(range.begin + ring::kMaxReadAheadBytes);
  }

  FetchContext& context_;
  Cache& cache_;
  const Fetched& fetched_;
  const FirstFetch& fetch_;
  const Site& site_;
  const std::string& key_;
  const std::optional<http::RangeSpec> wanted_;
  const bool is_from_sibling_;
};

}  // namespace

std::variant<NewObject, Unstored> make_object(FetchContext& context, const Fetched& fetched,
                                              const net::UpstreamConnection& connection) {
  return ObjectMaker(context, fetched).make(connection);
}

std::optional<std::uint64_t> piece_in(const http::Response& response, const FirstFetch& fetch,
                                      std::uint64_t slot_size) {
  if (fetch.aim != Aim::piece || !fetch.range || response.status != 206) return std::nullopt;
  const auto body = http::body_range(response);
  const http::ByteRange asked = fetch.range->range;
  if (!body || !body->length ||
      body->range != http::ByteRange{asked.begin, std::min(asked.end, *body->length)} ||
      !media::could_be_piece(asked, slot_size) ||
      !http::Validators::of(response.fields).can_join(fetch.request.site().settings.versions))
    return std::nullopt;
  return media::index_of_piece(body->range);
}

std::optional<http::ContentRange> claim_of(const http::Response& response) {
  auto body = http::body_range(response);
  if (body && !body->length && !response.content_length && body->range == http::ByteRange{0, http::kLiveEnd})
    body->range.end = http::kOpenEnd;
  return body;
}

}  // namespace ringcast
