#include "daemon/admin/title_walk.h"

#include "core/base/hash.h"
#include "core/http/url.h"
#include "core/media/content.h"
#include "core/media/manifest.h"
#include "core/media/manifest_text.h"
#include "daemon/flow/request_flow.h"
#include "net/server/local_exchange.h"

namespace ringcast {
namespace {

constexpr std::size_t kMaxFailuresListed = 20;
constexpr std::size_t kMaxAnnouncedRings = 64;
constexpr std::size_t kLooksPerTurn = 1024;
// Each counts with what it takes to remember it.
constexpr std::size_t kMaxTitleBytes = 24 * kMiB;
constexpr std::size_t kBytesPerTarget = 80;

std::string field_of(std::string_view lines, std::string_view name) {
  while (!lines.empty()) {
    if (const http::Field field = http::take_field_line(lines); iequals(field.name, name))
      return std::string(field.value);
  }
  return "";
}

// Empty if the cache has taken it, or needn't.
std::string trouble_with(const Call& call, const net::LocalExchange& exchange, bool must_be_stored) {
  const unsigned status = exchange.status();
  if (call.outcome.cause && *call.outcome.cause != Cause::client_closed)
    return concat("it failed: ", kCauseNames[static_cast<std::size_t>(*call.outcome.cause)]);
  if (status != 200 && status != 206) return concat("the answer is ", status);
  const auto note = call.worker.cache.fates.recall(hash_text(call.key()), net::now());
  if (must_be_stored && note && note->fate == Fate::declined) return "the policy declines it";
  if (!must_be_stored || call.outcome.result != Result::pass) return "";
  const bool has_reason = note && note->fate == Fate::unstored;
  return concat("it is not stored",
                has_reason ? concat(": ", http::kUnstoredNames[static_cast<std::size_t>(note->reason)]) : "");
}

}  // namespace

TitleWalk::TitleWalk(Worker& worker, ClientUrl start, http::Fields fields, Aim aim)
    : worker_(worker), start_(std::move(start)), fields_(std::move(fields)), aim_(aim) {
  known_.insert(targets_.emplace_back(start_.target));
}

void TitleWalk::fail(const ClientUrl& client_url, std::string why) {
  if (++failed <= kMaxFailuresListed) failures.push_back({client_url.url(), std::move(why)});
}

ObjectRef TitleWalk::whole_object(const Subject& subject) const {
  Index& index = worker_.cache.index;
  const ObjectRef object =
      aim_ == Aim::list ? index.find_any(subject.key) : index.find(subject.key, fields_.span()).object;
  const bool is_whole =
      object && object->metadata()->status == 200 && object->length() && object->has({0, http::kOpenEnd});
  // A browser's copy may be in an encoding that can't be read here.
  const bool is_readable =
      is_whole && (aim_ == Aim::warm || is_one_of(object->metadata()->validators.encoding,
                                                  std::array{"", "gzip", "deflate", "br", "zstd"}));
  return is_readable ? object : ObjectRef();
}

// Without an audience, a title is the first thing that a full cache gives up.
void TitleWalk::announce(const ObjectRef& object) {
  if (!object || expected_views == 0) return;
  const media::Place place =
      worker_.locator.place_of(object->key(), object->length().value_or(0), std::nullopt);
  // A title of many lone objects would drown what the rings know of real viewers.
  const bool has_room = announced_rings_.size() < kMaxAnnouncedRings;
  if (!has_room || !announced_rings_.insert(place.ring != 0 ? place.ring : place.rendition).second) return;
  worker_.cache.ram.expect(place, expected_views);
}

net::Task<TitleWalk::Body> TitleWalk::fetch(const ClientUrl& client_url, const Subject& subject,
                                            bool may_be_manifest, std::optional<http::ByteRange> range) {
  const bool keeps = aim_ == Aim::warm || (aim_ == Aim::fill && !may_be_manifest);
  const std::string asked = range ? http::format_range({*range}) : "";
  std::vector<http::Field> fields(fields_.span().begin(), fields_.span().end());
  if (range) fields.push_back({"Range", asked});
  net::ServerContext context{worker_.loop, {}};
  const net::Link link{.client = {}, .client_text = "127.0.0.1", .destination = {}};
  const http::Request request{.method = "GET",
                              .target = client_url.target,
                              .host = client_url.host,
                              .version = "1.1",
                              .fields = fields,
                              .content_length = {}};
  Body body;
  const Call* running = nullptr;
  bool has_begun = false;
  net::LocalExchange exchange(context, link, request, [&](std::string_view piece) {
    if (may_be_manifest) body.bytes += piece;
    if (body.bytes.size() > media::kMaxManifestBytes)
      std::tie(may_be_manifest, body) = std::pair(false, Body{});
    const bool is_warming =
        keeps && running->outcome.result != Result::pass && running->outcome.result != Result::error;
    if (is_warming && !piece.empty()) {
      if (!std::exchange(has_begun, true)) announce(worker_.cache.index.find_any(subject.key));
      bytes += piece.size();
      (aim_ == Aim::warm ? worker_.counters.warmed_bytes : worker_.counters.offpeak_bytes).add(piece.size());
    }
    return !is_cancelled && (may_be_manifest || is_warming);
  });
  Call call(worker_, exchange, request, Asker::an_operator());
  running = &call;
  call.site = subject.site;
  call.client.is_https = client_url.is_https;
  call.request.target = subject.target;
  call.keying.named_port = subject.site->settings.is_forward ? client_url.port : 0;
  call.client.viewer = hash_text(start_.target) >> 2U;
  call.pacer = pacer;
  co_await answer_operator(call, /*takes_stale=*/aim_ == Aim::list);
  pacer = call.pacer;

  // A live playlist is often not to be stored, and is still read for what it lists.
  const bool must_be_stored =
      keeps && media::classify("", http::path_of(client_url.target)) != media::Content::manifest;
  const std::string trouble = trouble_with(call, exchange, must_be_stored);
  if (!trouble.empty()) fail(client_url, trouble);
  body.encoding = lowered(field_of(exchange.field_lines(), "Content-Encoding"));
  co_return exchange.is_complete() && exchange.status() == 200 ? body : Body{};
}

net::Task<TitleWalk::Body> TitleWalk::visit(ClientUrl client_url, bool may_be_manifest) {
  // Held for the sake of the site.
  const GenerationPtr generation = worker_.generation;
  const std::vector<Subject> subjects = subjects_of(*generation, client_url);
  if (subjects.empty()) {
    fail(client_url, "no site serves it");
    co_return Body{};
  }
  const ObjectRef object = whole_object(subjects.front());
  const MetadataPtr metadata = object ? object->metadata() : nullptr;
  if (object && (aim_ == Aim::list || metadata->freshness.satisfies({}, net::now()))) {
    announce(object);
    const bool is_wanted = may_be_manifest && object->length() <= media::kMaxManifestBytes;
    const auto copy = object->copy({0, is_wanted ? object->extent().end() : 0});
    already_cached += copy ? 1 : 0;
    if (copy) co_return Body{*copy, metadata->validators.encoding};
  }
  co_return co_await fetch(client_url, subjects.front(), may_be_manifest);
}

net::Task<std::optional<std::uint64_t>> TitleWalk::bring(std::string target,
                                                         std::optional<http::ByteRange> range) {
  const GenerationPtr generation = worker_.generation;
  const ClientUrl client_url = start_.with_target(std::move(target));
  const std::vector<Subject> subjects = subjects_of(*generation, client_url);
  if (subjects.empty()) co_return std::nullopt;
  const std::pair before(failed, bytes);
  co_await fetch(client_url, subjects.front(), /*may_be_manifest=*/false, range);
  co_return failed == before.first ? std::optional(bytes - before.second) : std::nullopt;
}

bool TitleWalk::add_listed(const ClientUrl& client_url, const Body& body) {
  const auto text = media::manifest_text(body.bytes, body.encoding);
  if (body.bytes.empty() ||
      ((!text || media::sniff_format(*text) == media::Format::unknown) &&
       media::classify("", http::path_of(client_url.target)) != media::Content::manifest))
    return false;
  const media::ParsedManifest parsed = media::parse_manifest(
      text.value_or(""),
      {client_url.host, client_url.target, net::date_now(), [this] { return variables_; }});
  if (!parsed.manifest) {
    fail(client_url, parsed.problem == media::ManifestProblem::too_large ? "it lists too much"
                                                                         : "it is a malformed manifest");
    return false;
  }
  if (parsed.names_other_hosts) fail(client_url, "what it lists on other hosts is left out");
  is_live = is_live || parsed.manifest->live;
  renditions = std::max(renditions, parsed.manifest->renditions.size());
  if (parsed.manifest->live && aim_ == Aim::list)
    fail(client_url, "it is live, so only a prefix finds its older segments");
  const bool is_master = parsed.manifest->kind == media::Manifest::Kind::master_playlist;
  if (is_master) variables_ = parsed.manifest->variables;
  const auto add = [&](std::string target) {
    if (!target.starts_with('/') || known_.contains(target)) return true;
    target_bytes_ += target.size() + kBytesPerTarget;
    if (target_bytes_ <= kMaxTitleBytes) known_.insert(targets_.emplace_back(std::move(target)));
    return target_bytes_ <= kMaxTitleBytes;
  };
  for (const media::Rendition& rendition : parsed.manifest->renditions) {
    // A purge takes the copies under every BaseURL, and one is enough to warm.
    if ((rendition.mirror > 0 && aim_ != Aim::list) ||
        rendition.segments.each_target(is_master ? 1 : rendition.end_position, add))
      continue;
    fail(client_url, concat("the title's URLs take more than ", format_size(kMaxTitleBytes)));
    break;
  }
  return is_master;
}

net::Task<> TitleWalk::run() {
  const bool is_media = media::classify("", http::path_of(start_.target)) == media::Content::media;
  for (manifests = is_media ? 0 : 1; visited < (aim_ == Aim::warm ? targets_.size() : manifests); ++visited) {
    co_await worker_.loop.yield();
    if (is_cancelled || worker_.loop.shutting_down()) break;
    const ClientUrl client_url = start_.with_target(targets_[visited]);
    const Body body = co_await visit(client_url, /*may_be_manifest=*/visited < manifests);
    if (add_listed(client_url, body) && visited == 0) manifests = targets_.size();
  }
  // What lists nothing was no manifest, or can't be had.
  if (targets_.size() == 1 && failed == 0) manifests = 0;
  for (std::size_t i = 0; aim_ == Aim::warm && i < visited; ++i) {
    if (i % kLooksPerTurn == 0) co_await worker_.loop.yield();
    const std::vector<Subject> subjects = subjects_of(*worker_.generation, start_.with_target(targets_[i]));
    if (!subjects.empty() && whole_object(subjects.front())) ++in_ram;
  }
}

}  // namespace ringcast
